"""The effect of one job on one mode, if it has formulas or the job sets the mode's wear."""

from math import nan
from typing import Any, Final

from pmsim.model.formulas.places import varying_in
from pmsim.simulation.kernels.effects import EffectKernel, effect_kernel
from pmsim.simulation.kernels.formulas import CompiledFormula, Scope, written_at
from pmsim.simulation.kernels.templates import Template
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.jobs import JobPlan


class _Parameter:
    def __init__(self, key: str, formula: CompiledFormula) -> None:
        self.key: Final = key
        self.formula: Final = formula


class EffectFormulas:
    """The formulas of a job's effect, and those of the age, the multiplier and the addition that it sets."""

    def __init__(self, job: JobPlan, scope: Scope) -> None:
        self.plan, path = job, f"{job.path}.effect"
        found = varying_in(job.effect)
        self.varies = bool(found)
        in_place = self.new_kernel().can_vary() and all(len(place.path.split(".")) == 1 for place, _ in found)
        parameters = [_Parameter(at.path, CompiledFormula(each, f"{path}.{at.path}", scope)) for at, each in found]
        self.parameters: Final = tuple(parameters if in_place else [])
        self.template: Final = Template(job.effect, path, scope, self._kernel_of) if found and not in_place else None
        self.age: Final = _setting(job, "age", scope)
        self.multiplier: Final = _setting(job, "multiplier", scope)
        self.addition: Final = _setting(job, "addition", scope)

    def _kernel_of(self, effect: Any) -> EffectKernel:
        return effect_kernel(effect, self.plan.path)

    def new_kernel(self) -> EffectKernel:
        return self._kernel_of(self.plan.effect)


def _setting(job: JobPlan, name: str, scope: Scope) -> CompiledFormula | None:
    if name not in job.spec.set:
        return None
    formula = CompiledFormula(written_at(job.spec.set, name), f"{job.path}.set.{name}", scope)
    if name != "addition":
        formula.refuse_negatives()
    return formula


class JobEffect(EffectKernel):
    """The effect with the numbers that were read when the job was raised, followed by what the job sets."""

    def __init__(self, formulas: EffectFormulas) -> None:
        self._formulas: Final = formulas
        self._kernel = formulas.new_kernel()
        self._age = self._multiplier = self._addition = nan
        self.share = nan
        """The effect's one parameter, if it has one. It stands for a trait that a formula left unknown, such as `p`."""

    def read(self) -> None:
        """Work out the numbers. The scope must show the mode that this effect acts on."""
        formulas = self._formulas
        for parameter in formulas.parameters:
            self.share = parameter.formula.value()
            self._kernel.vary(parameter.key, self.share)
        if formulas.template is not None:
            self._kernel = formulas.template.kernel()
        if formulas.age is not None:
            self._age = formulas.age.value()
        if formulas.multiplier is not None:
            self._multiplier = formulas.multiplier.value()
        if formulas.addition is not None:
            self._addition = formulas.addition.value()

    def apply(self, wear: Wear) -> None:
        self._kernel.apply(wear)
        if self._formulas.age is not None:
            wear.age = self._age
            wear.reset_uptime()
        if self._formulas.multiplier is not None:
            wear.multiplier = self._multiplier
        if self._formulas.addition is not None:
            wear.addition = self._addition
