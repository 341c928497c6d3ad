"""The kernels of the intensities that only rise or only fall."""

import math
from math import inf
from typing import Final

from pmsim.model.failure import intensities as model
from pmsim.simulation.core.arithmetic import divide, exp, expm1, log1p, power, product
from pmsim.simulation.kernels.baseline import Baseline

_OLD: Final = 1e4
"""Past this cumulative intensity, a difference of two of them loses digits that matter."""


class Monotone(Baseline):
    """An intensity whose level crossings follow from its inverse function."""

    def __init__(self, intensity: model.Monotone) -> None:
        super().__init__(intensity)
        self._trend = float(intensity.trend())

    def inverse(self, level: float) -> float:
        raise NotImplementedError

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        first, last = self.at(start), self.at(end)
        return min(first, last), max(first, last)

    def crossing(self, age: float, level: float, upward: bool) -> float:
        if (self.at(age) >= level) == upward:
            return 0.0
        heading_there = self._trend > 0 if upward else self._trend < 0 < level
        return max(self.inverse(level) - age, 0.0) if heading_there else inf

    def age_with(self, level: float, near: float) -> float:
        if self._trend == 0 or level == self.at(near):
            return near
        age = self.inverse(level)
        return max(age, 0.0) if age < inf else near


class PowerLaw(Monotone):
    """The Weibull hazard, (shape/scale)·(age/scale)^(shape − 1)."""

    def __init__(self, intensity: model.PowerLaw) -> None:
        super().__init__(intensity)
        self._shape, self._scale = float(intensity.shape), float(intensity.characteristic_life)
        self._root, self._rate = 1 / self._shape, divide(1.0, self._scale)

    def at(self, age: float) -> float:
        return self._shape * self._rate * power(age * self._rate, self._shape - 1)

    def _cumulative(self, age: float) -> float:
        return 0.0 if age == 0 else power(age * self._rate, self._shape)

    def hazard(self, age: float, span: float) -> float:
        before = self._cumulative(age)
        if before < _OLD:
            return self._cumulative(age + span) - before
        return product(before, expm1(self._shape * log1p(span / age)))

    def span(self, age: float, hazard: float) -> float:
        before = self._cumulative(age)
        if before < _OLD:
            return self._scale * power(before + hazard, self._root) - age
        return product(age, expm1(log1p(hazard / before) * self._root))

    def inverse(self, level: float) -> float:
        return self._scale * power(max(level, 0.0) * self._scale * self._root, 1 / self._trend)


class Constant(Monotone):
    """A constant failure rate."""

    def __init__(self, intensity: model.Constant) -> None:
        super().__init__(intensity)
        self._rate = float(intensity.rate)

    def at(self, age: float) -> float:
        return self._rate

    def hazard(self, age: float, span: float) -> float:
        return product(self._rate, span)

    def span(self, age: float, hazard: float) -> float:
        return hazard / self._rate if self._rate > 0 else inf


class Linear(Monotone):
    """max(0, intercept + slope·age)."""

    def __init__(self, intensity: model.Linear) -> None:
        super().__init__(intensity)
        self._intercept, self._slope = float(intensity.intercept), float(intensity.slope)

    def at(self, age: float) -> float:
        return max(self._intercept + product(self._slope, age), 0.0)

    def hazard(self, age: float, span: float) -> float:
        start = self.at(age)
        if self._slope < 0:
            span = min(span, start / -self._slope)
        return product(span, start + product(self._slope, span) / 2)

    def span(self, age: float, hazard: float) -> float:
        start = self.at(age)
        end_squared = start * start + 2 * self._slope * hazard
        if end_squared > 0:
            return 2 * hazard / (start + math.sqrt(end_squared))
        return inf if hazard > 0 else 0.0

    def inverse(self, level: float) -> float:
        return (level - self._intercept) / self._slope


class LogLinear(Monotone):
    """exp(intercept + slope·age)."""

    def __init__(self, intensity: model.LogLinear) -> None:
        super().__init__(intensity)
        self._intercept, self._slope = float(intensity.intercept), float(intensity.slope)

    def at(self, age: float) -> float:
        return exp(self._intercept + product(self._slope, age))

    def hazard(self, age: float, span: float) -> float:
        growth = span if self._slope == 0 else expm1(self._slope * span) / self._slope
        return product(self.at(age), growth)

    def span(self, age: float, hazard: float) -> float:
        if_flat = divide(hazard, self.at(age))
        if self._slope == 0:
            return if_flat
        growth = self._slope * if_flat
        return log1p(growth) / self._slope if growth > -1 else inf

    def inverse(self, level: float) -> float:
        log_level = math.log(level) if level > 0 else -inf
        return (log_level - self._intercept) / self._slope
