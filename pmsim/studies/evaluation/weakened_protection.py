"""Detects a proposal that weakens the protection against an unpriced hidden failure, even indirectly.

A held task can suffer although its own keys are unchanged. Another task may keep it from falling due, or a smaller
stock may leave it without parts. So both scenarios are simulated, and the counts of the held tasks and the time for
which failures lie hidden are compared.
"""

import math
from collections.abc import Sequence

from pmsim.model.scenario import Scenario, sections_of
from pmsim.report.plain_names import mode_name, task_name
from pmsim.results.moments import Moments, of_equipment
from pmsim.results.numbers import number, percent
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.evaluation.unpriced_failures import held_tasks, loosened_tasks, unpriced_equipment, unpriced_failures

_MOST_REPLICATIONS = 1000
_FEWER_TASKS, _LONGER_HIDDEN = 0.9, 1.25
"""The ratios that count as weakening. Smaller changes are side effects, such as a test that comes a little later."""
_ERRORS = 3.0
"""A difference counts only if it exceeds this many standard errors."""


def weakened_protection(
    given: Scenario, proposed: Scenario, constraints: Sequence[Constraint], evaluator: Evaluator
) -> str | None:
    """A clause that says how the proposal weakens the protection, or `None` if it does not.

    An example is "'proof' is done 67% less often".
    """
    metric, before, after = evaluator.metrics[0], sections_of(given), sections_of(proposed)
    unpriced = unpriced_equipment(given, metric, constraints, beside=proposed)
    if not unpriced or given == proposed:
        return None
    for prefix in unpriced:
        units, left = before[prefix].fleet.units, after[prefix].fleet.units if prefix in after else 0
        if prefix and left < units:
            return f"{left} of the {units} units of '{before[prefix].name}' are left"
    failures = unpriced_failures(given, metric, constraints, beside=proposed)
    if loosened := loosened_tasks(given, proposed, failures):
        return f"'{task_name(loosened[0])}' is loosened or dropped"
    count = max(min(evaluator.replications, _MOST_REPLICATIONS), 2)
    (sample,) = evaluator.runner.attempt([Request((given, proposed), evaluator.seed, count, rare_below=0, pfd=False)])
    if not isinstance(sample, Sample):
        return None
    tasks = held_tasks(failures)
    for prefix in (prefix for prefix in unpriced if prefix in after):
        sizes = before[prefix].fleet.units, after[prefix].fleet.units
        for path in (path for path in tasks if path.startswith(prefix)):
            if (ratio := _clear_ratio(sample.moments, f"count/{path}", sizes)) < _FEWER_TASKS:
                return f"'{task_name(path)}' is done {percent(1 - ratio, 2)} less often"
        hidden = of_equipment(prefix, "time_hidden") if prefix else "time_hidden"
        if (ratio := _clear_ratio(sample.moments, hidden, sizes)) > _LONGER_HIDDEN:
            whose = f"of '{mode_name(prefix.removesuffix('.'))}' " if prefix else ""
            longer = f"{number(ratio, 2)} times as long" if ratio < math.inf else "longer"
            return f"failures {whose}lie hidden for {longer}"
    return None


def _clear_ratio(moments: Moments, quantity: str, units: tuple[int, int]) -> float:
    """The ratio of a quantity in the second scenario to that in the first, per unit and per unit of time.

    It is 1 if the two do not clearly differ.
    """
    names = [f"{position}/{quantity}" for position in (0, 1)]
    if not all(name in moments for name in names):
        return 1.0
    scales = [size * moments.mean(f"{position}/length") or 1.0 for position, size in enumerate(units)]
    first, second = (moments.mean(name) / scale for name, scale in zip(names, scales, strict=True))
    variance = sum(moments.variance(name) / scale**2 for name, scale in zip(names, scales, strict=True))
    if abs(second - first) <= _ERRORS * math.sqrt(variance / moments.count):
        return 1.0
    return second / first if first else math.inf
