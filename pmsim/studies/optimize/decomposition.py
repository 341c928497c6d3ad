"""The parts of a scenario whose costs one run tells apart: its equipment, and within each the unconnected modes."""

from collections.abc import Sequence
from dataclasses import dataclass

from pmsim.model.distributions import average
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import trigger_traits
from pmsim.model.scenario import Scenario, effects_of, has_residual, sections_of, uses_conditions
from pmsim.results.moments import Moments, of_equipment
from pmsim.studies.search.variables import Variable


@dataclass(frozen=True)
class Own:
    """A part's share of one run."""

    cost: float
    downtime: float
    """That of the system, if there is one."""
    error: float
    """At least the standard error of the cost. A run keeps no covariances between equipment's quantities."""


@dataclass(frozen=True, eq=False)
class Part:
    prefix: str
    axes: tuple[int, ...]
    """The variables in its tasks."""
    jobs: frozenset[str]
    outages: dict[str, float]
    """The mean outage of every job of its equipment, by path."""

    def own(self, moments: Moments) -> Own:
        """Its jobs' prices, and of what else its equipment costs, as much as it has of the outages."""
        weights = {path: outage * _mean(moments, f"count/{path}") for path, outage in self.outages.items()}
        share = sum(weights[path] for path in self.jobs) / sum(weights.values()) if any(weights.values()) else 0.0
        share = 1.0 if self.jobs == self.outages.keys() else share
        names = [of_equipment(self.prefix, name) for name in ("cost", "began/cost")] if self.prefix else ["cost"]
        terms = dict.fromkeys(names, share) | {f"cost/{path}": (path in self.jobs) - share for path in self.outages}
        cost = sum(factor * _mean(moments, name) for name, factor in terms.items())
        error = sum(abs(factor) * _standard_error(moments, name) for name, factor in terms.items())
        return Own(cost, share * _mean(moments, self._downtime(moments)), error)

    def _downtime(self, moments: Moments) -> str:
        if "0/system_downtime" in moments:
            return of_equipment(self.prefix, "began/downtime") if self.prefix else "system_downtime"
        return of_equipment(self.prefix, "downtime") if self.prefix else "downtime"


def _mean(moments: Moments, name: str) -> float:
    return moments.mean(f"0/{name}") if f"0/{name}" in moments else 0.0


def _standard_error(moments: Moments, name: str) -> float:
    return float((moments.variance(f"0/{name}") / moments.count) ** 0.5) if f"0/{name}" in moments else 0.0


def parts_of(scenario: Scenario, variables: Sequence[Variable]) -> list[Part]:
    """Those that have a variable. One that is in no task, such as the number of crews, belongs to none."""
    tasks = [start + task_path(task) for start, section in sections_of(scenario).items() for task in section.tasks]
    owners = [
        max((task for task in tasks if variable.path.startswith(f"{task}.")), key=len, default="")
        for variable in variables
    ]
    parts = []
    for start, section in sections_of(scenario).items():
        outages = {start + path: average(job.delay) + average(job.duration) for path, job in section.jobs().items()}
        if not any(outages.values()):
            # Only a stop's own price is then left to share out.
            outages = dict.fromkeys(outages, 1.0)
        for paths in _connected_jobs(section):
            jobs = frozenset(start + path for path in paths)
            axes = tuple(axis for axis, owner in enumerate(owners) if owner in jobs)
            parts += [Part(start, axes, jobs, outages)] if axes else []
    return parts


def _connected_jobs(section: Scenario) -> list[set[str]]:
    """The jobs in groups that share no failure mode."""
    plain = all(
        task.when.built_in() and trigger_traits(task.when).depends_on in ("time", "age") and not task.supersedes
        for task in section.tasks
    )
    has_penalty = any(mode.repair.penalty for mode in section.modes)
    if not plain or has_penalty or section.has_majors or uses_conditions(section) or has_residual(section):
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
