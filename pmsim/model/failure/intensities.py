"""Baseline failure intensities λ₀(age), in failures per unit of operating time."""

import inspect
import math
import re
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pmsim.model.distributions import Distribution
from pmsim.model.formulas.fields import (
    AnyNonNegative,
    AnyNonNegatives,
    AnyNumber,
    AnyPositive,
    AnyTimes,
    OrFormula,
)
from pmsim.model.formulas.places import varying_in
from pmsim.model.numerics import elementwise as ew
from pmsim.model.numerics.elementwise import INF, Real, divide, maximum, minimum, power, product, where
from pmsim.model.numerics.roots import first_crossing, solve_rising
from pmsim.model.scipy_families import is_frozen, table_of_frozen
from pmsim.model.spec import Kind, OneOf, invalid

_LARGE_HAZARD = 1e4
"""Beyond this cumulative intensity, the difference of two values loses too many digits."""


class Intensity(Kind):
    """The base class of baseline failure intensities λ₀(age), in failures per unit of operating time.

    To write your own, subclass it, declare its parameters as fields, and define `at`. Define `cumulative` too if you
    can, because numerical integration is slow. The other methods follow numerically.
    """

    @abstractmethod
    def at(self, age: Real) -> Real:
        """The intensity λ₀(age)."""

    def cumulative(self, age: Real) -> Real:
        """The cumulative intensity Λ(age), which is the integral of λ₀ from 0."""
        from scipy.integrate import quad

        def up_to(end: float) -> float:
            # Integrating over the logarithm of age handles both a singularity at 0 and a long flat tail.
            def integrand(log_share: float) -> float:
                return float((time := end * math.exp(log_share)) and time * self.at(time))

            return float(quad(integrand, -INF, 0, epsabs=0, epsrel=1e-11, limit=200, full_output=True)[0])

        return ew.plain(np.vectorize(up_to, otypes=[float])(age))

    def hazard(self, age: Real, span: Real) -> Real:
        """The cumulative intensity over `span` of operating time after `age`: Λ(age + span) − Λ(age)."""
        return self.cumulative(age + span) - self.cumulative(age)

    def span(self, age: Real, hazard: Real) -> Real:
        """The operating time after `age` in which Λ grows by `hazard`; inf if it never does."""
        guess = divide(hazard, self.at(age))
        guess = where((guess > 0) & (guess < 1e3 * self.typical_time), guess, self.typical_time)
        return solve_rising(lambda s: self.hazard(age, s), lambda s: self.at(age + s), hazard, guess)

    @cached_property
    def typical_time(self) -> Real:
        """A time of the order of the time to the first failure. Numerical searches start from it."""
        time = solve_rising(self.cumulative, self.at, 0.5, 1.0)
        return where((time > 1e-200) & (time < INF), time, 1.0)

    @cached_property
    def turning_ages(self) -> tuple[float, ...]:
        """The ages of the local peaks and troughs of λ₀, found on a grid of 400 points a decade."""
        from scipy.optimize import minimize_scalar

        last = min(self.span(0.0, 1e6), 1e6 * self.typical_time)
        ages = np.geomspace(1e-6 * self.typical_time, last, int(400 * np.log10(1e6 * last / self.typical_time)))
        rates = self.at(ages) if self.batchable else np.array([self.at(age) for age in ages.tolist()])
        ages, rates = ages[np.isfinite(rates)], rates[np.isfinite(rates)]
        steps = np.diff(rates)
        moving = np.flatnonzero(abs(steps) > 1e-9 * rates[1:])
        found = []
        for before, after in pairwise(moving):
            if steps[before] * steps[after] < 0:
                best = minimize_scalar(
                    lambda age, sign=steps[after]: np.sign(sign) * self.at(float(age)),
                    bounds=(ages[before], ages[after + 1]),
                    options={"xatol": 1e-12 * ages[after]},
                )
                found += [float(best.x), float(ages[after])]
        return tuple(found)

    @cached_property
    def _turning_points(self) -> list[tuple[float, Real]]:
        return [(age, self.at(age)) for age in self.turning_ages]

    def extremes(self, start: Real, end: Real) -> tuple[Real, Real]:
        """A lower and an upper bound of λ₀ on [start, end]."""
        first, last = self.at(start), self.at(end)
        low, high = minimum(first, last), maximum(first, last)
        for age, turn in self._turning_points:
            rate = where((start < age) & (age < end), turn, first)
            low, high = minimum(low, rate), maximum(high, rate)
        return low, high

    def crossing(self, age: Real, level: Real, *, upward: bool) -> Real:
        """The operating time after `age` until λ₀ is at least `level` (or below it, if not `upward`); else inf."""
        return first_crossing(lambda a, b: self.extremes(age + a, age + b), level, self.typical_time, upward=upward)

    def age_with(self, level: Real, near: Real) -> Real:
        """An age at which λ₀ equals `level`: the closest one below `near`, or else the closest one above.

        If there is none, it is 0 or `near`, whichever has the intensity closer to `level`.
        """

        def back(a: Real, b: Real) -> tuple[Real, Real]:
            return self.extremes(maximum(near - b, 0.0), maximum(near - a, 0.0))

        here = self.at(near)
        up, down = (first_crossing(back, level, self.typical_time, upward=way, limit=near) for way in (True, False))
        earlier = where(here <= level, up, down)
        if ew.every(earlier < INF):
            return maximum(near - earlier, 0.0)
        later = where(here <= level, self.crossing(near, level, upward=True), self.crossing(near, level, upward=False))
        closest = where(abs(self.at(0.0) - level) < abs(here - level), 0.0, near)
        return where(earlier < INF, maximum(near - earlier, 0.0), where(later < INF, near + later, closest))

    @classmethod
    def _table_for(cls, value: Any) -> Mapping[str, Any] | None:
        """A life may be given as a distribution, pmsim's or SciPy's, and an intensity as a function of age."""
        if is_frozen(value):
            return {"kind": "hazard_of", **table_of_frozen(value)}
        if isinstance(value, Distribution):
            table = value.to_dict()
            return table | {"kind": "hazard_of"} if table.get("kind") == "scipy" else table
        is_formula = isinstance(value, str) and re.search(r"\bage\b", value)
        return {"kind": "formula", "rate": value} if is_formula or inspect.isroutine(value) else None

    def parameter_values(self) -> dict[str, float]:
        """The parameters that a prior may draw, by name."""
        return {name: value for name in type(self).model_fields if isinstance(value := getattr(self, name), float)}

    def drawn(self, values: Mapping[str, Real]) -> Self:
        """A copy with these draws from a prior as its parameters. They may be arrays, so it is not validated."""
        return self.model_copy(update=values)


AnyIntensity = Annotated[Intensity, OneOf(family=Intensity)]


class Monotone(Intensity):
    """An intensity that only rises or only falls, so that it has an inverse."""

    vectorised: ClassVar[bool] = True

    @abstractmethod
    def trend(self) -> Real:
        """Positive if λ₀ rises, negative if it falls, zero if it is flat."""

    @abstractmethod
    def inverse(self, level: Real) -> Real:
        """The age, perhaps negative, at which λ₀ equals `level`. Meaningless if λ₀ is flat."""

    def cumulative(self, age: Real) -> Real:
        return self.hazard(0.0, age)

    @cached_property
    def typical_time(self) -> Real:
        time = self.span(0.0, 0.5)
        return where((time > 0) & (time < INF), time, 1.0)

    @cached_property
    def turning_ages(self) -> tuple[float, ...]:
        return ()

    def crossing(self, age: Real, level: Real, *, upward: bool) -> Real:
        there = self.at(age) >= level if upward else self.at(age) < level
        heading = self.trend() > 0 if upward else (self.trend() < 0) & (level > 0)
        return where(there, 0.0, where(heading, maximum(self.inverse(level) - age, 0.0), INF))

    def age_with(self, level: Real, near: Real) -> Real:
        age = self.inverse(level)
        return where((self.trend() != 0) & (age < INF) & (level != self.at(near)), maximum(age, 0.0), near)


class PowerLaw(Monotone):
    """The power-law intensity, which is the hazard of a Weibull life: Λ(age) = (age/scale)^shape.

    So λ₀(age) = (shape/scale)·(age/scale)^(shape − 1). Give `shape`, and one of `scale`, `rate` and `coefficient`.
    """

    kind: Literal["power_law"] = "power_law"
    shape: Annotated[float, OrFormula(ge=0.01, le=1000)]
    """The shape, which has no unit. Above 1 the unit wears out, and below 1 it improves with age."""
    scale: AnyPositive | None = None
    """The characteristic life, in units of time. It is the age at which Λ = 1."""
    rate: AnyPositive | None = None
    """1/scale, per unit of time."""
    coefficient: AnyPositive | None = None
    """Λ(1), so that Λ(age) = coefficient·age^shape."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("scale", "rate", "coefficient")
        if not varying_in(self) and not 1e-200 < self.characteristic_life < 1e200:
            raise invalid(
                f"is {self.coefficient:g}, too extreme for shape {self.shape:g}. Change the unit.", "coefficient"
            )
        return self

    @cached_property
    def characteristic_life(self) -> Real:
        """The scale, however it was given."""
        if self.scale is not None:
            return self.scale
        return divide(1.0, self.rate) if self.rate is not None else power(self.coefficient, -1 / self.shape)

    def at(self, age: Real) -> Real:
        scale = self.characteristic_life
        return self.shape / scale * power(age / scale, self.shape - 1)

    def cumulative(self, age: Real) -> Real:
        return power(age * (1 / self.characteristic_life), self.shape)

    def hazard(self, age: Real, span: Real) -> Real:
        if ew.is_just(age, 0.0):
            return self.cumulative(span)
        before = self.cumulative(age)
        direct = self.cumulative(age + span) - before
        if ew.largest(before) < _LARGE_HAZARD:
            return direct
        return where(
            before < _LARGE_HAZARD, direct, product(before, ew.expm1(self.shape * ew.log1p(divide(span, age))))
        )

    def span(self, age: Real, hazard: Real) -> Real:
        if ew.is_just(age, 0.0):
            return self.characteristic_life * power(hazard, 1 / self.shape)
        before = self.cumulative(age)
        direct = self.characteristic_life * power(before + hazard, 1 / self.shape) - age
        if ew.largest(before) < _LARGE_HAZARD:
            return direct
        return where(
            before < _LARGE_HAZARD, direct, product(age, ew.expm1(ew.log1p(divide(hazard, before)) / self.shape))
        )

    def trend(self) -> Real:
        return self.shape - 1

    def inverse(self, level: Real) -> Real:
        scale = self.characteristic_life
        return scale * power(maximum(level, 0.0) * scale / self.shape, divide(1.0, self.shape - 1))


class Constant(Monotone):
    """A constant intensity, λ₀ = rate. Failures do not depend on age, and the life is exponential."""

    kind: Literal["constant"] = "constant"
    rate: AnyNonNegative
    """The failures per unit of operating time, which is 1/MTBF."""

    def at(self, age: Real) -> Real:
        return np.broadcast_to(self.rate, age.shape) if isinstance(age, np.ndarray) else self.rate

    def hazard(self, age: Real, span: Real) -> Real:
        return product(self.rate, span)

    def span(self, age: Real, hazard: Real) -> Real:
        return where(self.rate > 0, divide(hazard, self.rate), INF)

    def trend(self) -> Real:
        return 0.0

    def inverse(self, level: Real) -> Real:
        return INF


class Linear(Monotone):
    """A linear intensity, λ₀(age) = max(0, intercept + slope·age)."""

    kind: Literal["linear"] = "linear"
    intercept: AnyNonNegative = 0.0
    """The intensity at age 0, in failures per unit of operating time."""
    slope: AnyNumber
    """The change in the intensity per unit of age. It may be negative."""

    def at(self, age: Real) -> Real:
        return maximum(self.intercept + product(self.slope, age), 0.0)

    def hazard(self, age: Real, span: Real) -> Real:
        start = self.at(age)
        span = where(self.slope < 0, minimum(span, divide(start, -self.slope)), span)
        return product(span, start + product(self.slope, span) / 2)

    def span(self, age: Real, hazard: Real) -> Real:
        start = self.at(age)
        end_squared = start * start + 2 * self.slope * hazard
        return where(end_squared > 0, divide(2 * hazard, start + ew.sqrt(end_squared)), where(hazard > 0, INF, 0.0))

    def trend(self) -> Real:
        return self.slope

    def inverse(self, level: Real) -> Real:
        return divide(level - self.intercept, self.slope)


class LogLinear(Monotone):
    """The log-linear intensity of the Cox–Lewis model, λ₀(age) = exp(intercept + slope·age)."""

    kind: Literal["log_linear"] = "log_linear"
    intercept: Annotated[float, OrFormula(ge=-230, le=230)]
    """The natural logarithm of the intensity at age 0."""
    slope: AnyNumber
    """The relative growth of the intensity per unit of age. It may be negative."""

    def at(self, age: Real) -> Real:
        return ew.exp(self.intercept + product(self.slope, age))

    def hazard(self, age: Real, span: Real) -> Real:
        growth = divide(ew.expm1(product(self.slope, span)), self.slope)
        return product(self.at(age), where(self.slope == 0, span, growth))

    def span(self, age: Real, hazard: Real) -> Real:
        flat = divide(hazard, self.at(age))
        growth = product(self.slope, flat)
        return where(self.slope == 0, flat, where(growth > -1, divide(ew.log1p(growth), self.slope), INF))

    def trend(self) -> Real:
        return self.slope

    def inverse(self, level: Real) -> Real:
        return divide(ew.log(maximum(level, 0.0)) - self.intercept, self.slope)


class Piecewise(Intensity):
    """A piecewise constant intensity. The first rate holds from age 0, and the last holds for ever.

    For example, `times=[2, 5], rates=[a, b, c]` gives a until age 2, b until age 5, and then c.
    """

    vectorised: ClassVar[bool] = True
    kind: Literal["piecewise"] = "piecewise"
    times: AnyTimes
    """The ages at which the rate changes, in increasing order. The list may also begin with 0."""
    rates: AnyNonNegatives
    """The intensity in each piece, in failures per unit of operating time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.rates) != len(self.starts):
            raise invalid(
                f"has {len(self.rates)} values, but needs {len(self.starts)}: one from age 0, and one from each later"
                " age in times.",
                "rates",
            )
        return self

    @cached_property
    def starts(self) -> tuple[float, ...]:
        """The age from which each rate holds."""
        return self.times if self.times[0] == 0 else (0.0, *self.times)

    @cached_property
    def totals(self) -> tuple[float, ...]:
        """Λ at each of `starts`."""
        pieces = zip(self.rates, pairwise(self.starts), strict=False)
        return (0.0, *accumulate(rate * (end - start) for rate, (start, end) in pieces))

    @cached_property
    def turning_ages(self) -> tuple[float, ...]:
        return self.starts[1:]

    def at(self, age: Real) -> Real:
        return ew.pick(self.rates, ew.count_up_to(self.starts[1:], age))

    def cumulative(self, age: Real) -> Real:
        piece = ew.count_up_to(self.starts[1:], age)
        return ew.pick(self.totals, piece) + product(ew.pick(self.rates, piece), age - ew.pick(self.starts, piece))

    def span(self, age: Real, hazard: Real) -> Real:
        total = self.cumulative(age) + hazard
        piece = ew.count_up_to(self.totals[1:], total)
        start, rate = ew.pick(self.starts, piece), ew.pick(self.rates, piece)
        span = where(
            start <= age, divide(hazard, rate), start - age + divide(total - ew.pick(self.totals, piece), rate)
        )
        return where(rate > 0, span, INF)


class Sum(Intensity):
    """The sum of several intensities that share one age, such as a bathtub curve made of two power laws."""

    vectorised: ClassVar[bool] = True
    kind: Literal["sum"] = "sum"
    parts: Annotated[tuple[AnyIntensity, ...], Field(min_length=1, max_length=100)]
    """The intensities that are added."""

    @property
    def batchable(self) -> bool:
        return all(part.batchable for part in self.parts)

    @cached_property
    def typical_time(self) -> Real:
        time = reduce(minimum, (part.span(0.0, 0.5) for part in self.parts))
        return where((time > 0) & (time < INF), time, 1.0)

    def at(self, age: Real) -> Real:
        return sum(part.at(age) for part in self.parts)

    def cumulative(self, age: Real) -> Real:
        return sum(part.cumulative(age) for part in self.parts)

    def hazard(self, age: Real, span: Real) -> Real:
        return sum(part.hazard(age, span) for part in self.parts)

    def extremes(self, start: Real, end: Real) -> tuple[Real, Real]:
        lows, highs = zip(*(part.extremes(start, end) for part in self.parts), strict=True)
        return sum(lows), sum(highs)

    def parameter_values(self) -> dict[str, float]:
        return {
            f"parts.{index}.{name}": value
            for index, part in enumerate(self.parts)
            for name, value in part.parameter_values().items()
        }

    def drawn(self, values: Mapping[str, Real]) -> Self:
        parts = []
        for index, part in enumerate(self.parts):
            prefix = f"parts.{index}."
            own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
            parts.append(part.drawn(own) if own else part)
        return super().drawn({"parts": tuple(parts)})
