"""Reading the formulas of one job: its condition, whether its failure is major, and its numbers when it is raised."""

from __future__ import annotations

from typing import Final

from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.policy.jobs import Major
from pmsim.model.variables import WEAR_NAMES
from pmsim.simulation.kernels.formulas import CompiledFormula, Scope, Slot, written_at
from pmsim.simulation.kernels.severity import Severity
from pmsim.simulation.kernels.templates import Template
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.formulas.job_effects import EffectFormulas, JobEffect
from pmsim.simulation.unit.formulas.variables import JobDraws, UnitVariables


def formula_if_varying(table: object, key: str, path: str, scope: Scope) -> CompiledFormula | None:
    """The formula at a key of the table at `path`, or `None` if the key has a number or is missing."""
    return CompiledFormula(written_at(table, key), f"{path}.{key}", scope) if varies(written_at(table, key)) else None


class JobFormulaType:
    """One job's formulas, apart from its times and its cost, as all the units of an equipment share them."""

    def __init__(self, job: JobPlan, scope: Scope) -> None:
        spec, path = job.spec, job.path
        only_if, probability = getattr(spec, "only_if", None), getattr(spec, "probability", None)
        self.effect: Final = EffectFormulas(job, scope) if varying_in(job.effect) or spec.sets_wear else None
        self.settings = {
            name: CompiledFormula(written_at(spec.set, name), f"{path}.set.{name}", scope)
            for name in spec.set
            if name not in WEAR_NAMES
        }
        self.condition: Final = None if only_if is None else CompiledFormula(only_if, f"{path}.only_if", scope)
        self.priority: Final = formula_if_varying(spec, "priority", path, scope)
        self.detection: Final = formula_if_varying(spec, "detection", path, scope)
        self.opportunity_age: Final = formula_if_varying(spec, "opportunity_age", path, scope)
        self.probability: Final = formula_if_varying(spec, "probability", path, scope)
        has_varying_table = isinstance(spec, Major) and not varies(probability) and bool(varying_in(probability))
        self.table: Final = Template(probability, f"{path}.probability", scope, Severity) if has_varying_table else None


class _Assignment:
    def __init__(self, formula: CompiledFormula, slot: Slot) -> None:
        self.formula: Final = formula
        self.slot: Final = slot
        self.value = 0.0


class JobFormulas:
    """One job's formulas for one unit, with the values that were read when the job was last raised."""

    def __init__(
        self,
        formulas: JobFormulaType,
        plan: JobPlan,
        variables: UnitVariables,
        modes: list[FailureMode],
        draws: JobDraws,
    ) -> None:
        self.type: Final = formulas
        self._variables: Final = variables
        self.draws = draws
        """Those of its failure or its turn. A replacement in place of a repair is given that failure's."""
        is_major = plan.event == "major_failure"
        self._modes: Final = tuple([modes[number] for number in ((plan.failed_mode or 0,) if is_major else plan.modes)])
        """The modes whose `age` its formulas read."""
        self._acted_on: Final = tuple([modes[number] for number in plan.changes])
        effect = formulas.effect
        self.effects: Final = tuple(
            [
                JobEffect(effect) if effect is not None and number in plan.changes else None
                for number in range(len(modes))
            ]
        )
        """By the number of each mode, its effect, if that has formulas."""
        self._assignments: Final = tuple(
            [_Assignment(formula, variables.slot_of(name)) for name, formula in formulas.settings.items()]
        )
        self.detection = 1.0

    def show(self, number: float) -> None:
        """Fill in the scope for this job, which is the unit's `number`-th of its type."""
        self._variables.show_unit()
        self._variables.show_oldest(self._modes)
        self._variables.scope.n.number = number
        self.draws.use()

    def condition_holds(self, number: float) -> bool:
        if self.type.condition is None:
            return True
        self.show(number)
        return self.type.condition.value() != 0

    def fail(self, mode: FailureMode, major: JobFormulas | None, number: float) -> bool:
        """Count a failure that this repair would mend, draw its variables, and draw whether it is major."""
        variables = self._variables
        variables.failures += 1
        variables.show_unit()
        variables.show_mode(mode)
        variables.scope.n.number, self.draws.is_drawn = number, False
        self.draws.use()
        if major is None:
            return False
        if major.type.probability is not None:
            return mode.is_major_with_chance(major.type.probability.value())
        if major.type.table is not None:
            severity: Severity = major.type.table.kernel()
            return mode.is_major_with_chance(severity.at(mode.age()))
        return mode.failure_is_major()

    def read(self, number: float) -> None:
        """Read the formulas of the job that is being raised. The scope is left ready for its times and its cost."""
        self.show(number)
        if self.type.effect is not None:
            self._read_effects()
        for assignment in self._assignments:
            assignment.value = assignment.formula.value()
        if self.type.detection is not None:
            self.detection = self.type.detection.value()

    def _read_effects(self) -> None:
        is_shown = len(self._acted_on) == 1 and self._acted_on[0] is self._modes[0] and len(self._modes) == 1
        for mode in self._acted_on:
            effect = self.effects[mode.type.number]
            assert effect is not None
            if not is_shown:
                self._variables.show_mode(mode)
            effect.read()
        if not is_shown:
            self._variables.show_oldest(self._modes)

    def assign(self) -> None:
        """Set the variables, now that the job has ended."""
        for assignment in self._assignments:
            assignment.slot.number = assignment.value
