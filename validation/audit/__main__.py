"""Audit pmsim on random scenarios: python -m validation.audit. Exits with 1 if it misses a mark."""

import argparse
import shlex
import sys
from pathlib import Path

import pmsim
from validation import markdown
from validation.audit import report, variants
from validation.audit.cases import draw
from validation.audit.findings import PARTS, Findings, audit
from validation.audit.marks import marks_of


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"is {text}, but must be at least 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m validation.audit", description=__doc__)
    add = parser.add_argument
    add("--scenarios", type=_positive, default=200, metavar="N", help="how many to draw; 200 by default")
    add("--advised", type=_positive, metavar="N", help="ask for advice, which is slow, on only the first N")
    add("--seed", type=int, default=1, help="of the scenarios and of every run; 1 by default")
    add("--part", choices=PARTS, action="append", help="repeatable; all by default")
    add("--jobs", type=_positive, default=-1, metavar="N", help="worker processes; all cores by default")
    add("--only", type=int, nargs="+", metavar="NUMBER", help="audit just these scenarios, and list every miss")
    add("--write", type=Path, metavar="FOLDER", help="write the scenarios and their variants as TOML files")
    add("--full-size", action="store_true", help="let each study choose its number of replications")
    add("--report", type=Path, metavar="FILE.md", help="also write the figures to this file")
    return parser


def _write_scenarios(folder: Path, seed: int, numbers: list[int]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        case = draw(seed, number)
        forms = {"": case.tables, "-reordered": variants.reordered(case.tables), "-days": variants.in_days(case.tables)}
        for suffix, tables in forms.items():
            comment = f"Scenario {number} of the audit with seed {seed}: {', '.join([case.layout, *case.features])}."
            pmsim.save(pmsim.Scenario.from_dict(tables), folder / f"{number}{suffix}.toml", comment)


def main(words: list[str]) -> int:
    parser = _parser()
    options = parser.parse_args(words)
    if options.report and not options.report.parent.is_dir():
        parser.error(f"--report: there is no folder {options.report.parent}")
    numbers = options.only or list(range(options.scenarios))
    if options.write:
        _write_scenarios(options.write, options.seed, numbers)

    def progress(found: Findings) -> None:
        if found.scenarios % 10 == 0:
            print(f"{found.scenarios} of {len(numbers)} scenarios", file=sys.stderr, flush=True)

    findings = audit(
        options.seed,
        numbers,
        options.part or PARTS,
        advised=options.advised,
        jobs=options.jobs,
        full_size=options.full_size,
        progress=progress,
    )
    blocks, marks = report.page(findings, f"{parser.prog} {shlex.join(words)}".strip()), marks_of(findings)
    print(*blocks, sep="\n\n")
    for mark in marks:
        if mark.misses and (options.only or not mark.met):
            print(f"\n{'Met' if mark.met else 'MISSED'}: {mark.requirement}", *mark.misses, sep="\n  ")
    if options.report:
        markdown.page(options.report, *blocks)
    return int(not all(mark.met for mark in marks))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
