"""The kernels of the piecewise and summed intensities, and the table of all the intensities' kernels."""

from collections.abc import Callable
from math import inf
from typing import Any, Final

from mypy_extensions import i64

from pmsim.model.failure import hazard_of
from pmsim.model.failure import intensities as model
from pmsim.model.failure.formula_intensity import FormulaIntensity
from pmsim.model.failure.lifetimes import unnamed
from pmsim.model.formulas.places import varying_in
from pmsim.simulation.core.arithmetic import count_up_to, product
from pmsim.simulation.kernels.baseline import Baseline, InterpretedIntensity
from pmsim.simulation.kernels.formula_intensity import FormulaBaseline
from pmsim.simulation.kernels.formulas import Scope, written_at
from pmsim.simulation.kernels.hazard_of import HazardOf
from pmsim.simulation.kernels.monotone import Constant, Linear, LogLinear, PowerLaw
from pmsim.simulation.kernels.rescaled import Stretched, rescaled, standard_life
from pmsim.simulation.kernels.templates import Template


class Piecewise(Baseline):
    """An intensity that is constant between given ages."""

    def __init__(self, intensity: model.Piecewise) -> None:
        super().__init__(intensity)
        self._starts, self._rates = list(intensity.starts), list(intensity.rates)
        self._totals = list(intensity.totals)

    def _piece(self, age: float) -> i64:
        return count_up_to(self._starts, age) - 1

    def at(self, age: float) -> float:
        return self._rates[self._piece(age)]

    def _cumulative(self, age: float) -> float:
        piece = self._piece(age)
        return self._totals[piece] + product(self._rates[piece], age - self._starts[piece])

    def hazard(self, age: float, span: float) -> float:
        return self._cumulative(age + span) - self._cumulative(age)

    def span(self, age: float, hazard: float) -> float:
        total = self._cumulative(age) + hazard
        piece = count_up_to(self._totals, total) - 1
        start, rate = self._starts[piece], self._rates[piece]
        if rate == 0:
            return inf
        return hazard / rate if start <= age else start - age + (total - self._totals[piece]) / rate

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        low, high = inf, 0.0
        for piece in range(self._piece(start), self._piece(end) + 1):
            low, high = min(low, self._rates[piece]), max(high, self._rates[piece])
        return low, high


class Sum(Baseline):
    """The sum of several intensities."""

    def __init__(self, intensity: model.Sum, parts: list[Baseline]) -> None:
        super().__init__(intensity)
        self._parts = parts

    def check_age(self, age: float, path: str) -> None:
        for part in self._parts:
            part.check_age(age, path)

    def at(self, age: float) -> float:
        total = 0.0
        for part in self._parts:
            total += part.at(age)
        return total

    def hazard(self, age: float, span: float) -> float:
        total = 0.0
        for part in self._parts:
            total += part.hazard(age, span)
        return total

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        lows, highs = 0.0, 0.0
        for part in self._parts:
            low, high = part.extremes(start, end)
            lows, highs = lows + low, highs + high
        return lows, highs


def _sum(intensity: model.Sum) -> Baseline:
    return Sum(intensity, [intensity_kernel(part) for part in intensity.parts])


_KERNELS: Final[dict[type[model.Intensity], Callable[[Any], Baseline]]] = {
    model.PowerLaw: PowerLaw,
    model.Constant: Constant,
    model.Linear: Linear,
    model.LogLinear: LogLinear,
    model.Piecewise: Piecewise,
    model.Sum: _sum,
    hazard_of.HazardOf: HazardOf,
    FormulaIntensity: FormulaBaseline,
}


def intensity_kernel(intensity: model.Intensity) -> Baseline:
    """The kernel for exactly this class, or for the intensity that a life distribution stands for."""
    if intensity.built_in():
        intensity = unnamed(intensity)
    kernel = _KERNELS.get(type(intensity))
    return InterpretedIntensity(intensity) if kernel is None else kernel(intensity)


def intensity_template(written: model.Intensity, path: str, scope: Scope) -> Template:
    """The maker of kernels for an intensity whose parameters are formulas."""
    keys = [place.path for place, _ in varying_in(written)]
    power = _power_of_scale(written, keys[0]) if len(keys) == 1 else 0.0
    if power:
        return _ScaleTemplate(written, path, scope, keys[0], power)
    return Template(written, path, scope, VaryingIntensity(written).kernel)


def _power_of_scale(written: model.Intensity, key: str) -> float:
    """The power of this key to which the life's scale is proportional; 0 if the key changes its shape too."""
    kind = str(getattr(written, "kind", ""))
    if kind not in ("power_law", "constant", "weibull", "exponential", "gamma", "lognormal"):
        return 0.0
    if key == "coefficient":
        return -1 / float(written_at(written, "shape"))
    is_scale = key in ("scale", "mean", "median", "mtbf") and written_at(written, "sd") is None
    return 1.0 if is_scale else -1.0 if key == "rate" else 0.0


class _ScaleTemplate(Template):
    """An intensity of which only the scale varies. A new value needs no new table, and no checking."""

    def __init__(self, written: model.Intensity, path: str, scope: Scope, key: str, power: float) -> None:
        super().__init__(written, path, scope, VaryingIntensity(written).kernel)
        self._written, self._key, self._power = written, key, power
        self._standard: Final = intensity_kernel(written.replace(**{key: 1.0}))

    def kernel_for(self, values: tuple[float, ...]) -> Any:
        value = values[0]
        if not 1e-30 < value < 1e30 or abs(self._power) > 5:
            return super().kernel_for(values)
        return Stretched(
            self._standard, value if self._power == 1 else value**self._power, self._written, self._key, value
        )


class VaryingIntensity:
    """Makes the kernels of an intensity whose parameters are formulas. It builds no tables for a new set of values."""

    def __init__(self, written: model.Intensity) -> None:
        self._parts = [VaryingIntensity(part) for part in written.parts] if isinstance(written, model.Sum) else []
        keys = {place.path.removeprefix("parameters.") for place, _ in varying_in(written)}
        kind = getattr(written, "kind", "")
        scales = {"scale", "loc", "rate", "median"} | ({"mean", "sd"} if kind == "normal" else set())
        self._keeps_shape = keys <= scales | ({"mean"} if getattr(written, "sd", None) is None else set())
        self._varies = bool(keys)
        self._standard: HazardOf | None = None

    def kernel(self, intensity: model.Intensity) -> Baseline:
        if isinstance(intensity, model.Sum) and self._parts:
            return Sum(intensity, [part.kernel(each) for part, each in zip(self._parts, intensity.parts, strict=True)])
        life = unnamed(intensity)
        if not (self._varies and isinstance(life, hazard_of.HazardOf)):
            return intensity_kernel(intensity)
        if self._standard is None and self._keeps_shape:
            standard = standard_life(life)
            self._keeps_shape = standard is not None
            self._standard = None if standard is None else HazardOf(standard)
        return InterpretedIntensity(intensity) if self._standard is None else rescaled(life, self._standard)
