"""The kernel for the hazard of a SciPy distribution."""

import math
from functools import lru_cache
from math import inf, nan
from typing import Final

from pmsim.model.failure import hazard_of as model
from pmsim.simulation.kernels.baseline import Baseline
from pmsim.simulation.kernels.interpolation import InterpolationTable

_MOST_HAZARD: Final = 1e4
"""Beyond it, the tables' error would be a visible share of the time between two failures."""


class _Tables:
    """λ₀ and Λ by the logarithm of the time since the earliest possible failure, and the age by log Λ."""

    def __init__(self, intensity: model.HazardOf) -> None:
        self.earliest, self.latest = intensity.lifetimes
        middle = math.log(float(intensity.typical_time) - self.earliest)
        rates, totals, ages = intensity.approximations()
        self.rates = InterpolationTable(rates, middle - 32, middle + 32, 32)
        self.totals = InterpolationTable(totals, middle - 32, middle + 32, 32)
        self.ages = InterpolationTable(ages, math.log(_MOST_HAZARD) - 48, math.log(_MOST_HAZARD), 16)


@lru_cache(64)
def _tables(distribution: str, parameters: tuple[tuple[str, float], ...]) -> _Tables:
    return _Tables(model.HazardOf.model_construct(distribution=distribution, parameters=dict(parameters)))


class HazardOf(Baseline):
    """A hazard that is interpolated in tables. SciPy is called only where they are not accurate enough."""

    def __init__(self, intensity: model.HazardOf) -> None:
        super().__init__(intensity)
        self._tables = _tables(intensity.distribution, tuple(intensity.parameters.items()))
        self._uncertain = "uncertain" in vars(intensity)
        self._turning_ages: list[float] | None = None
        self._at_zero = nan

    def at(self, age: float) -> float:
        if age == 0:
            if math.isnan(self._at_zero):
                self._at_zero = super().at(0.0)
            return self._at_zero
        if age < self._tables.earliest:
            return 0.0
        if age > self._tables.latest:
            return inf
        rate = self._look_up(self._tables.rates, age)
        return super().at(age) if math.isnan(rate) else max(rate, 0.0)

    def _cumulative(self, age: float) -> float:
        if age <= self._tables.earliest:
            return 0.0
        if age >= self._tables.latest:
            return inf
        return max(self._look_up(self._tables.totals, age), 0.0)

    def _look_up(self, table: InterpolationTable, age: float) -> float:
        return table.at(math.log(age - self._tables.earliest)) if age > self._tables.earliest else nan

    def hazard(self, age: float, span: float) -> float:
        before, after = self._cumulative(age), self._cumulative(age + span)
        if before < _MOST_HAZARD and not math.isnan(after):
            return max(after - before, 0.0)
        return super().hazard(age, span)

    def span(self, age: float, hazard: float) -> float:
        total = self._cumulative(age) + hazard
        end = self._tables.ages.at(math.log(total)) if total > 0 else nan
        return float(self.model.span(age, hazard)) if math.isnan(end) else max(end - age, 0.0)

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        if self._uncertain:
            return 0.0, inf
        if self._turning_ages is None:
            self._turning_ages = list(self.model.turning_ages)
        first, last = self.at(start), self.at(end)
        low, high = min(first, last), max(first, last)
        for age in self._turning_ages:
            if start < age < end:
                turn = self.at(age)
                low, high = min(low, turn), max(high, turn)
        return low, high
