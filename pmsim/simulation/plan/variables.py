"""The variables of one equipment that change during a run. Its constants are already in its formulas."""

from collections.abc import Mapping
from dataclasses import dataclass

from pmsim.model.binding import in_order_of_need
from pmsim.model.formulas.places import varying_in
from pmsim.model.scenario import Scenario
from pmsim.model.variables import RandomVariable

_READ_BETWEEN_JOBS = {"when", "late", "opportunity_age", "intensity", "degradation", "defect"}


@dataclass(frozen=True)
class VariablePlan:
    """One variable: state that starts at a number, or a random variable."""

    name: str
    prefix: str
    """That of its equipment's paths, or "" if it is the scenario's own, whose draws all the equipment may share."""
    spec: float | RandomVariable

    @property
    def per(self) -> str:
        return self.spec.per if isinstance(self.spec, RandomVariable) else ""

    def stream(self, source: str = "") -> str:
        """The name of its random stream. A variable that is drawn per job has one for each mode and each schedule."""
        return f"variable {self.name}/{source}" if source else f"variable {self.name}"


class FormulaPlan:
    """The names that one equipment's formulas read, and its variables, each after those that it depends on."""

    def __init__(self, section: Scenario, prefix: str, shared: Mapping[str, object]) -> None:
        tables = {key: getattr(section, key) for key in ("failure", "inspection", "maintenance", "replacement")}
        formulas = varying_in(tables)
        self.names = {name for _, formula in formulas for name in formula.names}
        assigned = {name for job in section.jobs().values() for name in job.set}
        has_condition = any(task.only_if is not None for task in section.tasks)
        self.is_needed = bool(formulas or assigned or has_condition)
        """Whether the equipment has anything that a run must read."""
        order = in_order_of_need(section.variables) if self.is_needed else []
        for name in reversed(order):
            if name in self.names | assigned:
                self.names |= {each for _, formula in varying_in(section.variables[name]) for each in formula.names}
        self.variables = [
            VariablePlan(name, "" if spec is shared.get(name) else prefix, spec)
            for name in order
            if name in self.names | assigned and not isinstance(spec := section.variables[name], tuple)
        ]
        per_job = {variable.name for variable in self.variables if variable.per == "job"}
        self.draws_for_new_unit = any(
            formula.names & per_job and _READ_BETWEEN_JOBS.intersection(place.keys) for place, formula in formulas
        )
        """Whether a variable that is drawn per job is read before a unit's first job, as by a trigger."""
