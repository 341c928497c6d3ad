"""Remake the handbook's page: python -m validation.handbook [FOLDER]. Exits with 1 if a formula differs."""

import argparse
import math
import sys
import textwrap
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import median

from joblib import Parallel, delayed
from matplotlib.axes import Axes
from scipy.optimize import minimize_scalar

import pmsim
from pmsim.io.scenarios import example_family, example_files, example_summaries
from pmsim.model.formulas.formula import Written
from pmsim.model.formulas.places import varying_in
from pmsim.model.formulas.syntax import without_comments
from pmsim.model.policy.jobs import Job
from pmsim.model.policy.triggers import AtFailure
from pmsim.report.document import Chart
from pmsim.report.style import BLUE, row_labels, rows_height
from pmsim.results.numbers import number, percent, with_interval
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.evaluator import Evaluator, raise_if_error, search_replications
from pmsim.studies.repair_time.result import Limit
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import best_values
from pmsim.studies.search.variables import Variable
from pmsim.studies.validate.conclusions import estimate_of, leading_checks
from pmsim.studies.validate.exact import expected_value
from pmsim.studies.validate.verdicts import Check
from validation import markdown

PAPERS = {
    "tsai_warranty": ("maintenance.pm.when.interval", (4000, 7400)),
    "yeh_lease": ("maintenance.pm.when.interval", (0.5, 1)),
    "park_jun": ("maintenance.pm.when.interval", (0.5, 4)),
    "seo_bai": ("maintenance.overhaul.when.interval", (10, 50)),
    "finkelstein_life": ("maintenance.pm.when.interval", (30, 300)),
    "finkelstein_mission": None,
}
"""The examples from the five papers, each with its setting and the range in which to look for the best."""
_TOLERANCE = 0.05
_SECONDS = 0.015
"""The work for each point of a search."""


@dataclass(frozen=True)
class Entry:
    """What the page says of one model."""

    name: str
    check: Check
    best: dict[str, float]
    limit: Limit | None
    """The repair time at which the formula is 5% off. It is `None` if the model does not assume instant repair."""
    time_between: float
    """The mean time between those repairs when they are instant, which the limit is compared with."""
    cost_of_keeping: pmsim.Estimate | None
    """At that repair time, how much more the instant optimum costs than the true one, as a share."""


def names() -> list[str]:
    """The handbook's models, family by family, and then the papers'."""
    return [*(name for name, path in example_files().items() if "handbook" in path.parts), *PAPERS]


def _repairs(scenario: pmsim.Scenario) -> dict[str, Job]:
    """The jobs that follow a failure. A free "repair" beside a major failure is only a shock, or a change of state."""
    jobs: dict[str, Job] = {}
    for path, mode in scenario.modes_by_path().items():
        is_never_done = mode.major and (mode.major.probability == 1 or (mode.repair.cost == 0 and mode.repair.set))
        if not (is_never_done or (mode.hidden and not mode.major) or mode.intensity == pmsim.Constant(rate=0)):
            jobs[f"{path}.repair"] = mode.repair
        if mode.major and mode.major.then == "replace":
            jobs[f"{path}.major"] = mode.major
    return jobs | {
        path: job for path, job in scenario.jobs().items() if isinstance(getattr(job, "when", None), AtFailure)
    }


def _assumes_instant_repair(scenario: pmsim.Scenario, metric: str) -> bool:
    """Whether repairs take no time, and the metric is one that their time could change."""
    repairs = _repairs(scenario).values()
    is_instant = scenario.run.ignore_durations or not any(
        job.duration != 0 or varying_in(job.duration) for job in repairs
    )
    return bool(repairs) and is_instant and metric != "mission_success"


def _with_repair_time(scenario: pmsim.Scenario, time: float) -> pmsim.Scenario:
    if scenario.run.ignore_durations:
        return scenario
    return scenario.with_values({f"{path}.duration": time for path in _repairs(scenario)})


def entry_for(name: str, *, quick: bool) -> Entry:
    scenario, options = pmsim.example(name), {"seed": 1, "jobs": 1}
    size = {"replications": 300} if quick else {}
    (check,) = leading_checks(pmsim.validate(scenario, **options, **size))  # type: ignore[arg-type]
    settings = [setting] if (setting := PAPERS.get(name)) else list(scenario.stress.decisions.items())
    variable = Variable.of(scenario, *settings[0]) if settings else None
    metric, seconds, best = check.metric, 0.0 if quick else _SECONDS, {}
    if variable and isinstance(scenario.expected.get(metric), Written):
        best = _best_by_formula(scenario, variable, metric)
    elif variable:
        best = _best_by_search(scenario, variable, metric, seconds)
    if not _assumes_instant_repair(scenario, metric):
        return Entry(name, check, best, None, math.nan, None)
    optimal = scenario.with_values(best)
    instant = pmsim.run(optimal, replications=300 if quick else 5000, curves=False, seed=1, jobs=1)
    length = instant["length"].mean if "length" in instant.metrics else 1.0
    between = length / sum(instant.jobs[path].mean for path in _repairs(scenario))
    count = 300 if quick else _evaluator(optimal, metric, 1, 2 * seconds).replications
    study = pmsim.repair_time(_with_repair_time(optimal, between / 10), metric=metric, replications=count, **options)  # type: ignore[arg-type]
    limit = study.limits[metric]
    if not (variable and 0 < limit.value < math.inf) or scenario.run.ignore_durations:
        return Entry(name, check, best, limit, between, None)
    timed = _with_repair_time(optimal, limit.value)
    moved = timed.with_values(_best_by_search(timed, variable, metric, seconds))
    # The two are compared on random numbers that no search has used.
    (contrasts,) = _evaluator(timed, metric, 2, 10 * seconds).contrasts([(timed, moved)])
    return Entry(name, check, best, limit, between, raise_if_error(contrasts)[metric].relative)


def _best_by_formula(scenario: pmsim.Scenario, variable: Variable, metric: str) -> dict[str, float]:
    def cost(value: float) -> float:
        return expected_value(scenario.with_values({variable.path: value}), metric)

    if variable.whole:
        return {variable.path: min(range(int(variable.low), int(variable.high) + 1), key=cost)}
    found = minimize_scalar(cost, bounds=(variable.low, variable.high), options={"xatol": 1e-4 * variable.high})
    return {variable.path: float(f"{found.x:.3g}")}


def _evaluator(scenario: pmsim.Scenario, metric: str, seed: int, seconds: float) -> Evaluator:
    runner = Runner([scenario], {"seed": seed, "jobs": 1}, "handbook")
    return Evaluator(runner, (metric,), "auto", search_replications(scenario, runner, seconds), seed, rare_below=0)


def _best_by_search(scenario: pmsim.Scenario, variable: Variable, metric: str, seconds: float) -> dict[str, float]:
    (value,) = best_values(Search(scenario, [variable], _evaluator(scenario, metric, 1, seconds))).values()
    return {variable.path: value if variable.whole else float(f"{value:.3g}")}


def _formula(entry: Entry) -> str:
    written = pmsim.example(entry.name).expected.get(entry.check.metric)
    if isinstance(written, Written) and isinstance(written.source, str):
        values = pmsim.example(entry.name).to_dict().get("variables", {})
        given = ", ".join(f"{name}={value:g}" for name, value in values.items() if isinstance(value, int | float))
        formula = f"{entry.check.metric} = {without_comments(written.source)}"
        return f"```text\n{textwrap.fill(formula, 110)}\n\n{textwrap.fill(f'with {given}', 110)}\n```"
    if written is None:
        return f"The exact value is from pmsim's closed form: {entry.check.source}."
    return "There is no closed form. The exact value was worked out separately."


def _limit_text(entry: Entry) -> str:
    if entry.limit is None:
        return ""
    if entry.limit.value == math.inf:
        return "any length"
    share = percent(entry.limit.value / entry.time_between, 2)
    return f"{number(entry.limit.value, 2)} ({number(entry.limit.low, 2)} to {number(entry.limit.high, 2)}), or {share}"


def _keeping_text(entry: Entry) -> str:
    excess = entry.cost_of_keeping
    if excess is None or excess.mean <= 0:
        return "" if excess is None else "nothing found"
    return f"{excess.mean:.2%}" + (f" ± {excess.high - excess.mean:.2%}" if excess.se else "")


def _section(family: str, entries: list[Entry]) -> list[str]:
    files, summaries = example_files(), example_summaries()
    columns = ["Model", "Metric", "Exact", "Simulated", "Would have caught", "Best setting"]
    columns += ["Repairs may take", "Keeping the instant optimum"]
    rows = [
        [
            f"[{each.name}](#{each.name})",
            f"`{each.check.metric}`",
            number(each.check.exact),
            with_interval(estimate_of(each.check))
            + ("" if each.check.verdict == "agrees" else f", **{each.check.verdict}**"),
            percent(each.check.detectable, 2),
            ", ".join(f"{path.rpartition('.')[2]} = {value:g}" for path, value in each.best.items()),
            _limit_text(each),
            _keeping_text(each),
        ]
        for each in entries
    ]
    blocks = [f"## {family[0].upper()}{family[1:]}", markdown.table(columns, rows)]
    for each in entries:
        link = files[each.name].relative_to(Path(__file__).parents[1]).as_posix()
        blocks += [f"### {each.name}", f"{summaries[each.name]} [The scenario](../../{link}).", _formula(each)]
    return blocks


def _draw(axes: Axes, entries: list[Entry]) -> None:
    for row, each in enumerate(entries):
        assert each.limit is not None
        low, value, high = (
            100 * time / each.time_between for time in (each.limit.low, each.limit.value, each.limit.high)
        )
        axes.plot([low, min(high, 3 * value)], [row, row], color=BLUE)
        axes.plot(value, row, "o", color=BLUE, markersize=4)
    row_labels(axes, [each.name.replace("_", " ") for each in entries])
    axes.set(xscale="log", xlabel="Repair time, in % of the mean time between repairs, with 95% intervals")


def _family(entry: Entry) -> str:
    return "the five papers" if entry.name in PAPERS else example_family(entry.name)


def make_page(folder: Path, models: list[str], *, quick: bool = False) -> bool:
    """Write the page, and say whether no model's formula differs from its simulation."""
    entries: list[Entry] = Parallel(1 if quick else -1)(delayed(entry_for)(name, quick=quick) for name in models)
    limited = [each for each in entries if each.limit and 0 < each.limit.value < math.inf]
    limited.sort(key=lambda each: each.limit.value / each.time_between if each.limit else 0.0)
    shares = [each.limit.value / each.time_between for each in limited if each.limit]
    kept = [each.cost_of_keeping.mean for each in entries if each.cost_of_keeping]
    differing = [each.name for each in entries if each.check.verdict == "differs"]
    title = f"How long repairs may take before the formula is {_TOLERANCE:.0%} off"
    chart = Chart(title, partial(_draw, entries=limited), rows_height(len(limited)), is_wide=True)
    markdown.page(
        folder / "handbook.md",
        "# Handbook of maintenance models",
        f"{len(entries)} standard models, each a short scenario that ships with pmsim. `pmsim example NAME` copies one,"
        " and `pmsim validate NAME` checks it. Each scenario's file gives its parameters, and says if they are a"
        " paper's; the others are"
        " invented." + (f" **These differ from their simulation: {', '.join(differing)}.**" if differing else ""),
        f"Most of the formulas assume that a repair takes no time. In {len(limited)} of them a long enough repair puts"
        f" the formula {_TOLERANCE:.0%} off. That takes from {percent(shares[0], 2)} to {percent(shares[-1], 2)} of the"
        f" mean time between repairs, with a median of {percent(median(shares), 2)}. The best setting is far less"
        f" sensitive: keeping the instant optimum then costs a median of {percent(max(median(kept), 0.0), 1)} more, and"
        f" at most {percent(max(kept), 2)}.",
        markdown.image(folder, "handbook", [chart]),
        "## How to read the tables",
        "- *Exact* and *Simulated* are at the scenario's own numbers. *Would have caught* is the smallest error in the"
        " exact value that the simulation would catch nine times in ten.\n"
        "- *Best setting* is the best value of the one setting under the scenario's `[stress]` table, with the"
        " others as given. It is exact where there is a formula, and else is found by simulation.\n"
        "- *Repairs may take* is the limit that `repair-time` finds at that best setting, with its 95% interval, and"
        " as a share of the mean time between repairs. Every job that follows a failure is given the same fixed time,"
        " and planned work stays instant. Downtime costs nothing unless the model prices it, and a price would shorten"
        " the limit. *Any length* means that no repair time puts the formula that far off. The cell is empty if the"
        " model has repair times of its own, or no repairs.\n"
        "- *Keeping the instant optimum* is how much higher the metric is at that setting than at the best one for"
        " repairs of that length. *Nothing found* means that the search found no better setting.\n"
        "- In a formula, `baseline(x)` is the intensity at the age x, and `cumulative(x)` its integral from 0. The"
        " other names are the scenario's variables, or [the functions of a formula](../../docs/formulas.md).",
        *(block for family, group in groupby(entries, _family) for block in _section(family, list(group))),
        f"Made by `make handbook` with pmsim {pmsim.__version__}, on {markdown.hardware()}.",
    )
    return not differing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "report")
    sys.exit(not make_page(parser.parse_args().folder, names()))
