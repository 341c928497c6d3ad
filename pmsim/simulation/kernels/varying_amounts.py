"""The kernels of a time, a cost or a random variable that is a formula, or whose distribution has formulas."""

from math import inf, nan
from typing import Any, Final

from pmsim.errors import InputError
from pmsim.model import distributions as model
from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.places import varying_in
from pmsim.simulation.kernels.distributions import Amount, amount_kernel
from pmsim.simulation.kernels.formulas import CompiledFormula, Scope, written_at
from pmsim.simulation.kernels.templates import Template


class FormulaAmount(Amount):
    """An amount that is a formula."""

    def __init__(self, formula: CompiledFormula) -> None:
        super().__init__(nan, varies=True)
        self._formula: Final = formula

    def quantile(self, share: float) -> float:
        return self._formula.value()


class ScaledAmount(Amount):
    """A distribution of which only the scale varies. It is the one of scale 1, times a formula or divided by it."""

    def __init__(self, of_scale_one: Amount, scale: CompiledFormula, is_rate: bool) -> None:
        super().__init__(nan, varies=True)
        self._of_scale_one: Final = of_scale_one
        self._scale: Final = scale
        self._is_rate = is_rate

    def quantile(self, share: float) -> float:
        if self._is_rate:
            return self._of_scale_one.quantile(share) / self._scale.value()
        return self._of_scale_one.quantile(share) * self._scale.value()


class RemadeAmount(Amount):
    """Any other distribution with formulas. It is made again, and so checked, whenever their values are new."""

    def __init__(self, distribution: model.Distribution, path: str, scope: Scope, lowest: float) -> None:
        super().__init__(nan, varies=True)
        self._template: Final = Template(distribution, path, scope)
        self._path, self._lowest = path, lowest

    def quantile(self, share: float) -> float:
        return self._checked(self._template.kernel(), share)

    def _checked(self, distribution: model.Distribution, share: float) -> float:
        if distribution.lowest() < self._lowest:
            raise InputError(
                f"{self._path}: its formulas gave {distribution.to_dict()}, which can be negative. Correct them, or"
                " bound them with max."
            )
        return float(distribution.quantile(share))


class VaryingUniform(RemadeAmount):
    """A uniform distribution whose ends are formulas."""

    def __init__(self, distribution: model.Uniform, path: str, scope: Scope, lowest: float) -> None:
        super().__init__(distribution, path, scope, lowest)
        self._low: Final = CompiledFormula(written_at(distribution, "low"), f"{path}.low", scope)
        self._high: Final = CompiledFormula(written_at(distribution, "high"), f"{path}.high", scope)

    def quantile(self, share: float) -> float:
        low, high = self._low.value(), self._high.value()
        return low + (high - low) * share if self._lowest <= low <= high else super().quantile(share)


def _is_a_scale(distribution: model.Distribution, key: str) -> bool:
    """Whether changing this key alone stretches the distribution, and keeps its shape."""
    if type(distribution) is model.Lognormal:
        return key == "mean" and distribution.sd is None
    is_scale_family = type(distribution) in (model.Exponential, model.Weibull, model.Gamma)
    return is_scale_family and key in ("mean", "scale", "rate")


def varying_amount(amount: Any, path: str, scope: Scope, may_be_negative: bool = False) -> Amount:
    """The kernel for a number, a formula or a distribution. If it varies, it reads `scope` at each draw."""
    if varies(amount):
        return FormulaAmount(CompiledFormula(amount, path, scope))
    found = varying_in(amount)
    if not found:
        return amount_kernel(amount)
    key, lowest = found[0][0].path, -inf if may_be_negative else 0.0
    if len(found) == 1 and _is_a_scale(amount, key):
        scale = CompiledFormula(found[0][1], f"{path}.{key}", scope)
        return ScaledAmount(amount_kernel(amount.replace(**{key: 1.0})), scale, key == "rate")
    if type(amount) is model.Uniform:
        return VaryingUniform(amount, path, scope, lowest)
    return RemadeAmount(amount, path, scope, lowest)
