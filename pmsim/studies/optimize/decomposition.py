"""Splits a scenario into subsystems whose costs one run can tell apart.

A subsystem is an equipment type, or a group of its failure modes that no job links to its other modes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pmsim.model.distributions import average
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import trigger_traits
from pmsim.model.scenario import Scenario, effects_of, has_residual, sections_of, uses_conditions, uses_formulas
from pmsim.results.moments import Moments, of_equipment
from pmsim.simulation.variance_reduction.typical_jobs import typical_jobs
from pmsim.studies.search.variables import Variable


@dataclass(frozen=True)
class SubsystemCost:
    """The cost and the downtime that one run attributes to a subsystem."""

    cost: float
    downtime: float
    """The system's downtime that it causes, or its own downtime if there is no system."""
    error: float
    """An upper bound on the cost's standard error. A run keeps no covariances between these quantities."""


@dataclass(frozen=True, eq=False)
class Subsystem:
    """A set of jobs on one equipment type, with the decision variables of its tasks."""

    prefix: str
    """The path prefix of its equipment. It is empty in a scenario without equipment."""
    axes: tuple[int, ...]
    """The axes of the variables in its tasks."""
    jobs: frozenset[str]
    outages: dict[str, float]
    """The mean outage of every job of its equipment, by path."""

    def cost_in(self, moments: Moments) -> SubsystemCost:
        """The cost of its own jobs, plus a share of its equipment's other costs in proportion to its outages."""
        weights = {path: outage * _mean(moments, f"count/{path}") for path, outage in self.outages.items()}
        share = sum(weights[path] for path in self.jobs) / sum(weights.values()) if any(weights.values()) else 0.0
        share = 1.0 if self.jobs == self.outages.keys() else share
        names = [of_equipment(self.prefix, name) for name in ("cost", "began/cost")] if self.prefix else ["cost"]
        terms = dict.fromkeys(names, share) | {f"cost/{path}": (path in self.jobs) - share for path in self.outages}
        cost = sum(factor * _mean(moments, name) for name, factor in terms.items())
        error = sum(abs(factor) * _standard_error(moments, name) for name, factor in terms.items())
        # In the long run the windows differ from one setting to the next, so only the rates can be compared.
        span = _mean(moments, "length") if "0/unit_time" in moments else 1.0
        return SubsystemCost(cost / span, share * _mean(moments, self._downtime(moments)) / span, error / span)

    def _downtime(self, moments: Moments) -> str:
        if "0/system_downtime" in moments:
            return of_equipment(self.prefix, "began/downtime") if self.prefix else "system_downtime"
        return of_equipment(self.prefix, "downtime") if self.prefix else "downtime"


def _mean(moments: Moments, name: str) -> float:
    return moments.mean(f"0/{name}") if f"0/{name}" in moments else 0.0


def _standard_error(moments: Moments, name: str) -> float:
    return float((moments.variance(f"0/{name}") / moments.count) ** 0.5) if f"0/{name}" in moments else 0.0


def subsystems_of(scenario: Scenario, variables: Sequence[Variable]) -> list[Subsystem]:
    """The subsystems that have a variable. A variable outside any task, such as a crew's size, belongs to none."""
    tasks = [prefix + task_path(task) for prefix, section in sections_of(scenario).items() for task in section.tasks]
    owners = [
        max((task for task in tasks if variable.path.startswith(f"{task}.")), key=len, default="")
        for variable in variables
    ]
    subsystems, typical = [], typical_jobs(scenario)
    for prefix, section in sections_of(scenario).items():
        own = (prefix + path for path in section.jobs())
        outages = {path: average(typical[path].delay) + average(typical[path].duration) for path in own}
        if not any(outages.values()):
            # With no downtime, only the cost of stops is left to share, so the jobs weigh equally.
            outages = dict.fromkeys(outages, 1.0)
        for paths in _connected_jobs(section):
            jobs = frozenset(prefix + path for path in paths)
            axes = tuple(axis for axis, owner in enumerate(owners) if owner in jobs)
            subsystems += [Subsystem(prefix, axes, jobs, outages)] if axes else []
    return subsystems


def _connected_jobs(section: Scenario) -> list[set[str]]:
    """The paths of the jobs, in groups that share no failure mode."""
    plain = all(
        task.when.built_in() and trigger_traits(task.when).depends_on in ("time", "age") and not task.supersedes
        for task in section.tasks
    )
    has_penalty = any(mode.repair.penalty for mode in section.modes)
    is_linked = uses_conditions(section) or has_residual(section) or uses_formulas(section)
    if not plain or has_penalty or section.has_majors or is_linked:
        return [set(section.jobs())]
    effects = effects_of(section)
    modes = {
        f"{path}.repair": {mode.name, *(mode.repair.modes or ())} for path, mode in section.modes_by_path().items()
    }
    for task in section.tasks:
        modes[task_path(task)] = {*effects.modes_of(task), *(getattr(task.when, "modes", None) or ())}
    groups: list[set[str]] = []
    for path, names in modes.items():
        linked = [group for group in groups if any(modes[other] & names for other in group)]
        groups = [*(group for group in groups if group not in linked), {path}.union(*linked)]
    return groups
