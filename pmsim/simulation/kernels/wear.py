"""The compiled form of the model's `Wear`: a failure mode's virtual age, and the intensity that follows from it."""

from __future__ import annotations

from math import inf

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import divide, product
from pmsim.simulation.kernels.baseline import Baseline
from pmsim.simulation.kernels.roots import IntensityCurve, time_to_hazard


class Wear(IntensityCurve):
    """A mode whose intensity is max(0, `multiplier`·λ₀(`age`) + `addition`). Effects change it in place."""

    def __init__(self, baseline: Baseline) -> None:
        self.baseline = baseline
        self.age = 0.0
        self.multiplier = 1.0
        self.addition = 0.0
        self.uptime = 0.0
        self.stretches: tuple[float, ...] = ()
        self.since_new = 0.0
        self.count: i64 = 0
        self.chance = 0.5

    def later(self, span: float) -> Wear:
        """A copy that has operated for `span` more."""
        wear = Wear(self.baseline)
        wear.age, wear.uptime = self.age + span, self.uptime + span
        wear.multiplier, wear.addition = self.multiplier, self.addition
        wear.stretches = self.stretches
        return wear

    def make_new(self) -> None:
        self.age, self.multiplier, self.addition = 0.0, 1.0, 0.0
        self.reset_uptime()

    def reset_uptime(self) -> None:
        """Record that an effect has acted, so that a later Kijima I effect removes only age gained from now on."""
        self.uptime = 0.0
        if self.stretches:
            self.stretches = ()

    def intensity(self, span: float) -> float:
        return self._scaled(self.baseline.at(self.age + span))

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        low, high = self.baseline.extremes(self.age + start, self.age + end)
        return self._scaled(low), self._scaled(high)

    def _scaled(self, rate: float) -> float:
        return max(0.0, product(self.multiplier, rate) + self.addition)

    def time_to_intensity(self, level: float) -> float:
        return self.baseline.crossing(self.age, divide(level - self.addition, self.multiplier), True)

    def hazard(self, span: float) -> float:
        if self.addition == 0:
            return self.multiplier * self.baseline.hazard(self.age, span)
        return self._hazard_with_addition(span)

    def _hazard_with_addition(self, span: float) -> float:
        total, end = 0.0, 0.0
        while end < span:
            start, length = self._next_positive_stretch(end)
            if start >= span or length == 0:
                break
            total += _Unclipped(self, start).hazard(min(length, span - start))
            end = start + length
        return total

    def span(self, hazard: float) -> float:
        """The operating time over which the intensity integrates to `hazard`; inf if it never does."""
        if self.addition == 0:
            return self.baseline.span(self.age, hazard if self.multiplier == 1 else divide(hazard, self.multiplier))
        return self._span_with_addition(hazard)

    def _span_with_addition(self, hazard: float) -> float:
        end = 0.0
        while True:
            start, length = self._next_positive_stretch(end)
            if length == 0:
                return inf
            stretch = _Unclipped(self, start)
            held = stretch.hazard(length) if length < inf else inf
            if held > hazard:
                return start + time_to_hazard(stretch, hazard, stretch.guess(hazard), length)
            if length == inf:
                return inf
            hazard, end = hazard - held, start + length

    def _next_positive_stretch(self, after: float) -> tuple[float, float]:
        """The start and length of the next stretch in which the intensity is above zero; length 0 if there is none."""
        if self.addition > 0:
            return after, inf
        level = divide(-self.addition, self.multiplier)
        # The gap between the two levels keeps rounding from finding the same crossing for ever.
        start = after + self.baseline.crossing(self.age + after, level * (1 + TOLERANCE), True)
        if start == inf:
            return inf, 0.0
        return start, self.baseline.crossing(self.age + start, level * (1 - TOLERANCE), False)


class _Unclipped(IntensityCurve):
    """A stretch in which the intensity stays above zero."""

    def __init__(self, wear: Wear, start: float) -> None:
        self._wear, self._start = wear, start

    def intensity(self, span: float) -> float:
        return self._wear.intensity(self._start + span)

    def hazard(self, span: float) -> float:
        wear = self._wear
        return wear.multiplier * wear.baseline.hazard(wear.age + self._start, span) + wear.addition * span

    def guess(self, hazard: float) -> float:
        wear = self._wear
        guess = wear.baseline.span(wear.age + self._start, divide(hazard, wear.multiplier))
        if wear.addition > 0:
            guess = min(guess, hazard / wear.addition)
        return guess if 0 < guess < inf else wear.baseline.typical_time()
