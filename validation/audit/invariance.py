"""Check that the order of the tables and the unit of time change no conclusion."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from validation.audit import advice, runs, tasks, variants
from validation.audit.cases import Case
from validation.audit.coverage import ESTIMATORS
from validation.audit.draft import Table
from validation.audit.runs import Interval

NOISE = 5
"""The standard errors within which two estimates are the same. One pair in 1.7 million differs so much by chance."""
ADVICE_EVERY = 11
REPLICATIONS = 1000
_RATES = ("cost_rate", "one_cycle_rate", "pfh")
_TIMES = ("length", "first_stop", "time_hidden", "downtime", "crew_wait", "spare_wait")


@dataclass(frozen=True)
class Check:
    """One conclusion of a scenario, beside that of the same scenario written in another way."""

    scenario: int
    variant: str
    subject: str
    changes: tuple[str, ...]


def _estimates(result: Table) -> dict[str, Interval]:
    """The metrics, in hours."""
    hours = variants.HOURS_A_DAY if result["time_unit"] == "d" else 1
    return {
        name: Interval.read(estimate).times(1 / hours if name in _RATES else hours if name.startswith(_TIMES) else 1)
        for name, estimate in result["metrics"].items()
    }


def _shares(result: Table) -> dict[str, Interval]:
    return {
        f"{name}'s share of the {loss}": Interval.read(share)
        for name, own in result["equipment"].items()
        for loss, share in own["criticality"].items()
        if share["mean"] is not None
    }


def _differences(first: dict[str, Interval], second: dict[str, Interval]) -> Iterator[str]:
    for name in sorted(first.keys() | second.keys()):
        if name not in first or name not in second:
            yield f"only one has {name}"
        elif first[name].errors_from(second[name]) > NOISE:
            yield f"{name} goes from {first[name]} to {second[name]}"


def _named_first(result: Table) -> str | None:
    """The first equipment that the conclusion names, other than in a path."""
    names = "|".join(map(re.escape, result["equipment"]))
    found = re.search(rf"(?<![.\w])({names})\b", result["conclusion"])
    return found[1] if found else None


def _most_critical(first: Table, second: Table) -> Iterator[str]:
    one, other = _named_first(first), _named_first(second)
    if one == other:
        return

    def is_tie(result: Table) -> bool:
        shares = [_shares(result).get(f"{name}'s share of the downtime") for name in (one, other)]
        return shares[0] is None or shares[1] is None or shares[0].errors_from(shares[1]) <= NOISE

    if not (is_tie(first) and is_tie(second)):
        yield f"the conclusion names {other} in place of {one}"


def _doubts(first: Table, second: Table) -> Iterator[str]:
    """Where the histories are the same, so must the intervals and the warnings be."""
    ours, theirs = _estimates(first), _estimates(second)
    shared = sorted(ours.keys() & theirs.keys())
    if not all(math.isclose(ours[name].mean, theirs[name].mean, rel_tol=1e-6) for name in shared):
        return
    if runs.warns_of_rare_events(first) != runs.warns_of_rare_events(second):
        yield "only one warns of rare events"
    for name in shared:
        rounding = 1e-7 * abs(ours[name].mean)
        if not math.isclose(ours[name].half_width, theirs[name].half_width, rel_tol=0.05, abs_tol=rounding):
            yield f"the interval of {name} goes from {ours[name]} to {theirs[name]}"


def compare_results(number: int, variant: str, given: Table, other: Table) -> list[Check]:
    changes = {"estimates": _differences(_estimates(given), _estimates(other))}
    if other["time_unit"] != given["time_unit"]:
        changes["intervals and warnings"] = _doubts(given, other)
    if len(given["equipment"]) > 1:
        changes["criticality"] = _differences(_shares(given), _shares(other))
        changes["most critical equipment"] = _most_critical(given, other)
    return [Check(number, variant, subject, tuple(found)) for subject, found in changes.items()]


def check_estimates(case: Case) -> list[Check]:
    seed, estimator = case.seed("invariance"), case.dice("estimator").choice(ESTIMATORS)
    given = runs.run(case.tables, REPLICATIONS, seed, estimator)
    others = {"reordered": variants.reordered(case.tables), "in days": variants.in_days(case.tables)}
    return [
        found
        for variant, tables in others.items()
        for found in compare_results(case.number, variant, given, runs.run(tables, REPLICATIONS, seed, estimator))
    ]


def check_advice(adviser: advice.Adviser) -> list[Check]:
    """Two searches may each end anywhere near the best, so their advice is the same if its cost is."""
    case, given = adviser.case, adviser.optimised()
    other = tasks.tasks(adviser.ask("optimize", [variants.in_days(variants.reordered(case.tables))]))
    policy = {
        path: tasks.setting(other[path]) * variants.HOURS_A_DAY if path in other else None
        for path in tasks.tasks(case.tables)
    }
    translated = tasks.with_policy(case.tables, policy)
    excess = adviser.costs.excess(translated, given, advice.is_clear_of_limit)
    changes = []
    if abs(excess.share) - excess.margin() > advice.NEAR_BEST:
        changes.append(f"{tasks.describe(given)} becomes {tasks.describe(translated)}, and the cost moves {excess}")
    return [Check(case.number, "reordered and in days", "advice", tuple(changes))]
