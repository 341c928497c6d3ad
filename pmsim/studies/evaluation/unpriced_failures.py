"""Hidden failures that a study neither prices nor limits, and the tasks that it must therefore hold as they are.

To such a study a proof test is pure cost, so a search would lengthen its interval or drop it, whatever the risk.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pmsim.model.plant.block_diagram import Diagram, diagram_of, is_safety_function
from pmsim.model.policy.equivalents import Effects
from pmsim.model.policy.jobs import Inspection, Maintenance, Task, task_path
from pmsim.model.policy.precedence import superseding
from pmsim.model.policy.triggers import AtAge, Found, Nth, Periodic, Trigger
from pmsim.model.scenario import Scenario, effects_of, sections_of
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.studies.evaluation.comparability import CVAR
from pmsim.studies.evaluation.constraints import Constraint

_COSTS = frozenset({"cost", "cost_rate", CVAR})
_UNIT_DOWNTIME = frozenset({"availability", "downtime", "downtime_hidden", "time_hidden"})
_SYSTEM_DOWNTIME = frozenset({"pfd_avg", "system_availability", "production_availability", "shortfall_share"})
_LOSS_COUNTS = frozenset({"pfh", "function_losses"})
"""A function that is never tested is lost only once. So these protect it only if limited to less than one loss."""
_FUNCTION_LOSSES = _LOSS_COUNTS | {"function_reliability"}
"""An undetected failure makes these worse only in redundant equipment, where a loss takes a second failure."""
_RESOURCE_KEYS = frozenset({"name", "cost", "duration", "priority", "crew", "part", "online", "guessed"})
"""The keys of a task that have no bearing on which failures it finds or clears, or how soon."""


@dataclass(frozen=True)
class UnpricedFailure:
    """A hidden failure mode that can lie undetected without making a study's objective or constraints any worse."""

    mode: str
    """The path of the failure mode."""
    tasks: tuple[str, ...]
    """The paths of the tasks that find or clear the failure, and of the tasks that decide when those are done."""
    price: str
    """The path of the downtime rate that would put a price on the failure."""
    limit: str
    """An example of a constraint that would limit the failure."""


def unpriced_equipment(
    scenario: Scenario, objective: str, constraints: Sequence[Constraint] = (), beside: Scenario | None = None
) -> list[str]:
    """The path prefixes of the equipment whose hidden failures go uncounted in this scenario or in `beside`."""
    hiding = [prefix for prefix, section in sections_of(scenario).items() if any(mode.hidden for mode in section.modes)]
    uncounted = set()
    for each in [scenario, beside or scenario] if hiding else []:
        guarded = {objective} - _LOSS_COUNTS | {limit.metric for limit in constraints if _is_a_limit(limit, each)}
        diagram = diagram_of(each)
        for index, (prefix, section) in enumerate(sections_of(each).items()):
            if not guarded & _metrics_made_worse(each, section, diagram, index):
                uncounted.add(prefix)
    return [prefix for prefix in hiding if prefix in uncounted]


def unpriced_failures(
    scenario: Scenario, objective: str, constraints: Sequence[Constraint] = (), beside: Scenario | None = None
) -> tuple[UnpricedFailure, ...]:
    """The unpriced hidden failures that some task finds or clears.

    A failure that has a price in this scenario but not in `beside` counts as unpriced.
    """
    unpriced = set(unpriced_equipment(scenario, objective, constraints, beside))
    if not unpriced:
        return ()
    diagram, has_pfd, found = diagram_of(scenario), is_safety_function(scenario), []
    for index, (prefix, section) in enumerate(sections_of(scenario).items()):
        if prefix not in unpriced:
            continue
        price = f"{prefix or 'costs.'}downtime_rate"
        is_in_pfd = has_pfd and (index in diagram.in_system[0] or not diagram.has_system)
        limit = "pfd_avg<=1e-3" if is_in_pfd else "downtime_hidden<=100"
        for path, mode in section.modes_by_path().items():
            tasks = (
                tuple(prefix + task_path(task) for task in _protective_tasks(section, mode.name)) if mode.hidden else ()
            )
            found += [UnpricedFailure(prefix + path, tasks, price, limit)] if tasks else []
    return tuple(found)


def _is_a_limit(constraint: Constraint, scenario: Scenario) -> bool:
    """Whether the constraint can be broken by its metric growing worse."""
    if constraint.at_least != (constraint.metric in HIGHER_IS_BETTER):
        return False
    if constraint.metric not in _LOSS_COUNTS:
        return True
    horizon = scenario.run.horizon
    return not isinstance(horizon, str) and constraint.limit * (horizon if constraint.metric == "pfh" else 1) < 1


def _metrics_made_worse(scenario: Scenario, section: Scenario, diagram: Diagram, index: int) -> frozenset[str]:
    """The metrics that an undetected failure of the equipment at this index makes worse.

    An undetected failure causes no stop, so `stop_cost` puts no price on it.
    """
    metrics, is_priced = _UNIT_DOWNTIME, bool(section.costs.downtime_rate)
    if not diagram.has_system:
        metrics |= {"pfd_avg"}
    elif index in diagram.in_system[0]:
        metrics |= _SYSTEM_DOWNTIME if diagram.stops_alone(index) else _SYSTEM_DOWNTIME | _FUNCTION_LOSSES
        is_priced = is_priced or bool(scenario.costs.system_downtime_rate or scenario.costs.shortfall_rate)
    return metrics | _COSTS if is_priced else metrics


def _protective_tasks(section: Scenario, mode: str) -> list[Task]:
    """The tasks that find or clear a hidden failure, and the tasks that trigger or supersede those."""
    tasks, effects = section.tasks, effects_of(section)
    names = {task.name for task in tasks if _finds_or_clears(task, mode, effects)}
    supersedes = superseding(tasks, effects)
    for _ in tasks:
        for task in tasks:
            if task.name in names and (leader := leader_of(task)):
                names.add(leader)
            elif supersedes[task.name] & names or (isinstance(task.when, Nth) and task.when.task in names):
                names.add(task.name)
    return [task for task in tasks if task.name in names]


def leader_of(task: Task) -> str | None:
    """The name of the task that triggers this one: the task that `nth` counts, or the inspection of `found`."""
    if isinstance(task.when, Nth):
        return task.when.task
    return task.when.inspection if isinstance(task.when, Found) else None


def _finds_or_clears(task: Task, mode: str, effects: Effects) -> bool:
    if mode not in effects.modes_of(task):
        return False
    if isinstance(task, Maintenance):
        return effects.chance_of_renewal(task.effect, mode) != 0
    return not isinstance(task, Inspection) or task.detection != 0


def held_tasks(failures: Iterable[UnpricedFailure]) -> tuple[str, ...]:
    """The paths of the tasks that must stay as they are."""
    return tuple(dict.fromkeys(path for failure in failures for path in failure.tasks))


def coverage_settings(task: object) -> dict[str, object]:
    """The keys and values of a task that decide which failures it finds or clears, and how soon."""
    assert isinstance(task, Task), "only tasks are held"
    return {key: getattr(task, key) for key in type(task).model_fields if key not in _RESOURCE_KEYS}


def loosened_tasks(given: Scenario, other: Scenario, failures: Iterable[UnpricedFailure]) -> list[str]:
    """The held tasks of `given` that `other` drops or weakens. A task that does as much under another name counts."""
    theirs, held, loosened = sections_of(other), held_tasks(failures), []
    for prefix, section in sections_of(given).items():
        unmatched = theirs[prefix].tasks if prefix in theirs else ()
        for task in section.tasks:
            if prefix + task_path(task) in held:
                match = next((candidate for candidate in unmatched if _does_as_much(candidate, task)), None)
                # One task of the other scenario cannot stand in for two held tasks.
                unmatched = tuple(candidate for candidate in unmatched if candidate is not match)
                loosened += [] if match else [prefix + task_path(task)]
    return loosened


def _does_as_much(task: Task, other: Task) -> bool:
    if type(task) is not type(other) or not _is_as_frequent(task.when, other.when):
        return False
    mine, theirs = coverage_settings(task), coverage_settings(other)
    if isinstance(task, Inspection) and isinstance(other, Inspection) and task.detection >= other.detection:
        mine["detection"] = theirs["detection"]
    modes, other_modes = getattr(task, "modes", None), getattr(other, "modes", None)
    if modes is None or (other_modes and set(modes) >= set(other_modes)):
        mine["modes"] = theirs["modes"] = None
    return mine | {"when": None} == theirs | {"when": None}


def _is_as_frequent(trigger: Trigger, other: Trigger) -> bool:
    for trigger_class, key in ((Periodic, "interval"), (AtAge, "age"), (Nth, "n")):
        if (
            type(trigger) is trigger_class
            and type(other) is trigger_class
            and getattr(trigger, key) <= getattr(other, key)
        ):
            return trigger.replace(**{key: getattr(other, key)}) == other
    return trigger == other
