"""Remake the validation report: python -m validation [--quick] [FOLDER]. Exits with 1 if pmsim fails a check."""

import argparse
import sys
import time
from pathlib import Path

import pmsim
from pmsim.results.numbers import interval_of, mean_of, number, percent, with_interval
from validation import learning, markdown, shortcuts, studies
from validation.cells import FALSE_ALARM, RECOMPUTED_WITHIN, Cell, Paper, simulate
from validation.papers import finkelstein, park_jun, seo_bai, tsai, yeh

_AUDIT = "[Audit](audit.md) (`make audit`): how often the intervals cover and the advice holds on random scenarios."
_HANDBOOK = "[Handbook](handbook.md) (`make handbook`): the standard models, each against its closed form."


def _cell_row(cell: Cell) -> list[str]:
    found = cell.simulated
    simulated = [mean_of(found), interval_of(found), f"{cell.way}, {cell.replications:,}"] if found else ["", "", ""]
    return [
        cell.row,
        cell.column,
        cell.printed or "",
        "" if cell.recomputed is None else number(cell.recomputed, 7),
        *simulated,
        cell.verdict,
    ]


def _paper_page(folder: Path, paper: Paper) -> None:
    columns = [
        "Row",
        "Quantity",
        "Printed",
        "Recomputed",
        "Simulated",
        "95% interval",
        "Engine, sampler, replications",
        "Verdict",
    ]
    tables = [f"## {name}\n\n{markdown.table(columns, map(_cell_row, cells))}" for name, cells in paper.tables.items()]
    markdown.page(
        folder / f"{paper.key}.md", f"# {paper.title}", markdown.image(folder, paper.key, paper.charts), *tables
    )


def _evidence(cells: list[Cell]) -> str:
    if not cells:
        return ""
    rejected = [cell for cell in cells if cell.simulation_rejects_printed]
    cell = (rejected or cells)[0]
    simulated = f", simulated {with_interval(cell.simulated)}" if cell.simulated else ""
    ruled_out = f", and simulation alone rules out {len(rejected)} of them" if rejected else ""
    tally = f"{len(cells)} values differ{ruled_out}. For one, " if len(cells) > 1 else ""
    return (
        f" *Evidence:* {tally}{cell.column} at {cell.row}: printed {cell.printed}, recomputed"
        f" {number(cell.recomputed, 7)}{simulated}."
    )


def _summary_row(paper: Paper) -> list[object]:
    printed, simulated = (
        [c for c in paper.cells if c.printed],
        [c for c in paper.cells if c.simulated and c.recomputed is not None],
    )
    known = [cell for cell in paper.cells if cell.reference]
    return [
        f"[{paper.title}]({paper.key}.md)",
        f"{sum(cell.reproduces for cell in printed)} of {len(printed)}" if printed else "none printed",
        f"{sum(cell.matches_reference for cell in known)} of {len(known)}",
        f"{sum(cell.confirmed for cell in simulated)} of {len(simulated)}",
    ]


def make_report(folder: Path, *, quick: bool) -> bool:
    """Write the report, and say whether pmsim passed every check."""
    began = time.perf_counter()
    folder.mkdir(parents=True, exist_ok=True)
    papers = [module.paper() for module in (tsai, yeh, park_jun, seo_bai, finkelstein)]
    cells = [cell for paper in papers for cell in paper.cells]
    simulate(cells, 0.02 if quick else 0.2)
    for paper in papers:
        _paper_page(folder, paper)
    optimiser, optimises = studies.optimiser(folder, quick=quick)
    lines = [studies.repair_times(folder, quick=quick), optimiser, learning.data_to_policy(folder, quick=quick)]
    pfd, pfd_agrees = shortcuts.pfd_shortcuts(folder, quick=quick)
    lines += [studies.fewer_replications(folder, quick=quick), pfd, _AUDIT, _HANDBOOK]
    failed = [cell for cell in cells if not (cell.matches_reference and cell.confirmed)]
    failures = len(failed) + (not optimises) + (not pfd_agrees)
    findings = [
        f"**{paper.title}.** {text}{_evidence(evidence)}" for paper in papers for text, evidence in paper.findings
    ]
    markdown.page(
        folder / "README.md",
        "# Validation report",
        f"**pmsim {f'fails {failures} of its checks' if failures else 'passes every check'}.** Some of the"
        " papers' printed"
        " values do not follow from their own formulas; they are listed below.",
        markdown.table(
            ["Paper", "Printed values that reproduce", "Match an independent recomputation", "Confirmed by simulation"],
            map(_summary_row, papers),
        ),
        "\n".join(f"- {line}" for line in lines),
        "## Discrepancies",
        "They concern numbers and equations as they stand in the copies that we read. None overturns a paper's model.",
        "\n".join(f"{index}. {text}" for index, text in enumerate(findings, 1)),
        "## Method",
        "A printed value *reproduces* if it is within one unit of its last digit of the value recomputed"
        " from the paper's"
        " formula. Recomputed values must match those in [`reference/`](../reference), which were worked out"
        f" separately, to {RECOMPUTED_WITHIN:g}."
        " Every cost, probability and ratio is also simulated, by the two engines and the two samplers in turn, each on"
        f" random numbers of its own. It is *confirmed* if it is within {cells[-1].limit:.2f} standard errors,"
        " which keeps the"
        f" chance of any false alarm at {percent(FALSE_ALARM)}. One 95% interval in twenty should miss. Intervals and"
        " counts cannot be simulated.",
        f"Made by `make validation`{' in its quick form' * quick} with pmsim {pmsim.__version__}, in"
        f" {time.perf_counter() - began:.0f} s on {markdown.hardware()}.",
    )
    for cell in failed:
        print("Failed:", *_cell_row(cell), file=sys.stderr)
    return not failures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "report")
    parser.add_argument("--quick", action="store_true", help="fewer replications, as the tests use")
    arguments = parser.parse_args()
    sys.exit(not make_report(arguments.folder, quick=arguments.quick))
