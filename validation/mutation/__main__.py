"""Put a random sample of cosmic-ray's mutants into the studies and results, and run the tests on each."""

import argparse
import ast
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from difflib import unified_diff
from pathlib import Path
from queue import SimpleQueue

import coverage
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parents[2]
TESTS = ["tests/results", "tests/studies", "tests/fitting", "tests/runner/test_runner.py", "tests/cli/test_commands.py"]
_OF_DECLARATIONS = "tests/studies/test_results.py::test_no_record_can_be_changed_and_a_result_shows_as_its_report"
"""It runs no line of the files that it tests, so coverage cannot find it."""
PYTEST = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider"]
_BUDGET, _TIMEOUT = 40, 240
"""The seconds of tests that a mutant must pass to survive, and after which it is taken to hang."""


@dataclass(frozen=True)
class Mutant:
    file: Path
    line: int
    operator: str
    occurrence: int

    def source(self) -> str:
        operator = plugins.get_operator(self.operator)()
        return str(mutate_code((ROOT / self.file).read_text(), operator, self.occurrence))

    def __str__(self) -> str:
        before, after = (ROOT / self.file).read_text().splitlines(), self.source().splitlines()
        changes = list(unified_diff(before, after, n=0))[3:]
        return "\n".join([f"{self.file}:{self.line}", *(f"  {line[0]} {line[1:].strip()}" for line in changes)])


def places() -> list[list[Mutant]]:
    """The mutants at each place in the code. Pages, which only lay a result out, and annotations are left alone."""
    operators = {name: plugins.get_operator(name) for name in sorted(plugins.operator_names())}
    by_place = defaultdict(list)
    for file in sorted([*ROOT.glob("pmsim/studies/**/*.py"), *ROOT.glob("pmsim/results/*.py")]):
        if file.name == "page.py":
            continue
        nodes, skipped = list(ast_nodes(get_ast(file.read_text()))), list(_annotations(file))
        for name, operator in operators.items():
            # `is` in place of `==` between numbers or strings is an accident of the interpreter, not a fault of logic.
            if operator.arguments() or name.endswith(("_Is", "_IsNot")):
                continue
            starts = [start for node in nodes for start, _ in operator().mutation_positions(node)]
            for occurrence, start in enumerate(starts):
                if not any(first <= start < last for first, last in skipped):
                    by_place[file, start].append(Mutant(file.relative_to(ROOT), start[0], name, occurrence))
    return list(by_place.values())


def _annotations(file: Path) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    for node in ast.walk(ast.parse(file.read_text())):
        note = getattr(node, "annotation", None) or getattr(node, "returns", None)
        if note:
            yield (note.lineno, note.col_offset), (note.end_lineno, note.end_col_offset)


def copy_of_project(folder: Path) -> Path:
    for name in ("pmsim", "scenarios", "tests", "validation"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    return folder


def survey(copy: Path) -> tuple[coverage.CoverageData, dict[str, float]]:
    """Which tests run each line, and the seconds that each test function takes. All must pass without a fault."""
    command = [*PYTEST, *TESTS, "-n", "auto", "--cov=pmsim/studies", "--cov=pmsim/results", "--cov-context=test"]
    command += ["--cov-report=", "--durations=0"]
    output = subprocess.run(command, cwd=copy, check=True, stdout=subprocess.PIPE, text=True).stdout
    seconds: dict[str, float] = defaultdict(float)
    for duration, function in re.findall(r"^([\d.]+)s \w+ +([^\[\n]+)", output, re.MULTILINE):
        seconds[function] += float(duration)
    data = coverage.CoverageData(str(copy / ".coverage"))
    data.read()
    return data, seconds


def tests_for(mutant: Mutant, contexts: dict[int, list[str]], seconds: dict[str, float]) -> list[str]:
    """The quickest tests that run the mutant's line, or if that is run on import, any line of its file."""
    functions = [
        node for node in ast.walk(ast.parse((ROOT / mutant.file).read_text())) if isinstance(node, ast.FunctionDef)
    ]
    on_call = any(each.body[0].lineno <= mutant.line <= (each.end_lineno or 0) for each in functions)
    lines = [mutant.line] if on_call and mutant.line in contexts else list(contexts)
    names = {re.split(r"[|\[]", name)[0] for line in lines for name in contexts[line] if name}
    chosen, total = [] if on_call else [_OF_DECLARATIONS], 0.0
    for name in sorted(names or seconds, key=lambda name: (seconds.get(name, 0.0), name)):
        if total < _BUDGET:
            chosen.append(name)
            total += seconds.get(name, 0.0)
    return chosen


def is_caught(mutant: Mutant, tests: list[str], copies: "SimpleQueue[Path]") -> bool:
    copy = copies.get()
    (copy / mutant.file).write_text(mutant.source())
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([*PYTEST, *tests], cwd=copy, stdout=quiet, stderr=quiet, process_group=0)
    try:
        return process.wait(_TIMEOUT) != 0
    except subprocess.TimeoutExpired:
        return True
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        shutil.copy(ROOT / mutant.file, copy / mutant.file)
        copies.put(copy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the mutants to try again")
    arguments = parser.parse_args()
    chance, everywhere = random.Random(arguments.seed), places()
    sample = [chance.choice(mutants) for mutants in chance.sample(everywhere, arguments.count)]
    numbers = arguments.only or range(1, arguments.count + 1)
    sample = [sample[number - 1] for number in numbers]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        folders = [copy_of_project(Path(scratch).resolve() / str(index)) for index in range(os.cpu_count() or 1)]
        data, seconds = survey(folders[0])
        tests = [
            tests_for(mutant, data.contexts_by_lineno(str(folders[0] / mutant.file)), seconds) for mutant in sample
        ]
        copies: SimpleQueue[Path] = SimpleQueue()
        for folder in folders:
            copies.put(folder)
        caught = 0
        with ThreadPoolExecutor(len(folders)) as pool:
            outcomes = pool.map(is_caught, sample, tests, [copies] * len(sample))
            for index, mutant, outcome in zip(numbers, sample, outcomes, strict=True):
                caught += outcome
                if not outcome:
                    print(f"{index}. survived: {mutant}", flush=True)
    print(f"The tests caught {caught} of {len(sample)} mutants, drawn from {len(everywhere):,} places.")


if __name__ == "__main__":
    main()
