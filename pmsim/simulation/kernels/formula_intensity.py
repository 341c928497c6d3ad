"""The kernel of an intensity that is a formula of age. It integrates the formula cell by cell, as ages are reached."""

import math
from math import inf, nan
from typing import Final

from pmsim.errors import InputError
from pmsim.model.failure.formula_intensity import SLOPE_STEP, YOUNGEST, FormulaIntensity
from pmsim.model.formulas.syntax import FormulaError
from pmsim.simulation.core.arithmetic import count_up_to
from pmsim.simulation.kernels.baseline import Baseline
from pmsim.simulation.kernels.formulas import Node, Scope, compile_term
from pmsim.simulation.kernels.roots import IntensityCurve, time_to_hazard

_OLDEST: Final = 1e100
_MOST_FINE_CELLS: Final = 200_000
_INNER: Final = 1 / math.sqrt(5)
_OUTER: Final = math.sqrt(2 / 3)


class FormulaBaseline(Baseline):
    """The intensity is taken as infinite from the first age at which the formula has no value, or a negative one.

    A unit may never get so old. One that does fails there, and `check_age` then stops the run.
    """

    def __init__(self, intensity: FormulaIntensity) -> None:
        super().__init__(intensity)
        scope = Scope()
        self._age: Final = scope.age
        rate, total = intensity.terms
        self._rate: Final = None if rate is None else compile_term(rate, scope)
        self._total: Final = None if total is None else compile_term(total, scope)
        self._jumps = [jump * factor for jump in intensity.jumps for factor in (1 - 2e-9, 1 + 2e-9)]
        self._widest = float(intensity.period) / 16
        self._edges, self._totals = [0.0], [0.0]
        """The edges of the cells, and Λ at each."""
        self._end = inf
        self._turning_ages: list[float] = []
        self._scanned = self._last_moved = self._trend = 0.0

    def _value(self, formula: Node, age: float) -> float:
        self._age.number = max(age, YOUNGEST)
        try:
            value = formula.value()
        except FormulaError:
            return nan
        return value if 0 <= value < inf else nan

    def _rate_at(self, age: float) -> float:
        if self._rate is not None:
            return self._value(self._rate, age)
        step = SLOPE_STEP * max(age, YOUNGEST)
        return self._integral(max(age - step, 0.0), age + step) / (2 * step)

    def _integral(self, start: float, end: float) -> float:
        """The integral within one cell, or NaN if the formula fails there."""
        if self._total is not None:
            before, after = self._value(self._total, start) if start else 0.0, self._value(self._total, end)
            return max(after - before, 0.0) if after >= before * (1 - 1e-12) - 1e-15 else nan
        if start == 0:
            return end * self._rate_at(end)
        return self._lobatto(start, end, self._rate_at(start), self._rate_at(end), 0.0, 40.0)

    def _lobatto(self, start: float, end: float, first: float, last: float, allowed: float, halvings: float) -> float:
        """The adaptive Gauss–Lobatto–Kronrod rule (Gander and Gautschi 2000), which samples the ends too."""
        middle, half = (start + end) / 2, (end - start) / 2
        centre = self._rate_at(middle)
        inner = self._rate_at(middle - _INNER * half) + self._rate_at(middle + _INNER * half)
        outer = self._rate_at(middle - _OUTER * half) + self._rate_at(middle + _OUTER * half)
        rough = half * (first + last + 5 * inner) / 6
        fine = half * (77 * (first + last) + 432 * outer + 625 * inner + 672 * centre) / 1470
        allowed = allowed or 1e-10 * fine + 1e-17
        if not abs(fine - rough) > allowed or halvings == 0:
            return fine
        left = self._lobatto(start, middle, first, centre, allowed, halvings - 1)
        return left + self._lobatto(middle, end, centre, last, allowed, halvings - 1)

    def _add_cell(self) -> None:
        start = self._edges[-1]
        end = self._next_edge(start)
        piece = self._integral(start, end)
        if not piece < inf:
            end = self._end = self._last_sound_age(start, end)
            piece = self._integral(start, end) if end > start else 0.0
        self._edges.append(end)
        self._totals.append(self._totals[-1] + piece)

    def _next_edge(self, start: float) -> float:
        if start == 0:
            end = 2.0**-40
            while end > 1e10 * YOUNGEST and end * self._rate_at(end) > 1e-15:
                end /= 256
            return end
        total = self._totals[-1]
        end = start * (4 if total < 1e-4 else 1.09 if total < 1e4 else 2)
        if len(self._edges) < _MOST_FINE_CELLS:
            end = min(end, start + self._widest)
        later = count_up_to(self._jumps, start)
        return min(end, self._jumps[later]) if later < len(self._jumps) else end

    def _last_sound_age(self, start: float, end: float) -> float:
        low, high = start, end
        while high - low > 1e-13 * high + YOUNGEST:
            middle = (low + high) / 2
            if self._integral(start, middle) < inf:
                low = middle
            else:
                high = middle
        return low

    def _can_grow(self) -> bool:
        return self._end == inf and self._edges[-1] < _OLDEST

    def _reach(self, age: float) -> None:
        while self._edges[-1] <= age and self._can_grow():
            self._add_cell()

    def _cumulative(self, age: float) -> float:
        self._reach(age)
        if age >= self._edges[-1]:
            return inf if age > self._end * (1 + 1e-12) else self._totals[-1]
        cell = count_up_to(self._edges, age) - 1
        return self._totals[cell] + (self._integral(self._edges[cell], age) if age > self._edges[cell] else 0.0)

    def typical_time(self) -> float:
        time = self.span(0.0, 0.5)
        return time if 0 < time < inf else 1.0

    def at(self, age: float) -> float:
        self._reach(age)
        rate = self._rate_at(min(age, _OLDEST))
        return rate if age <= self._end and rate >= 0 else inf

    def hazard(self, age: float, span: float) -> float:
        after = self._cumulative(age + span)
        return max(after - self._cumulative(age), 0.0) if after < inf else inf

    def span(self, age: float, hazard: float) -> float:
        target = self._cumulative(age) + hazard
        while self._totals[-1] <= target and self._can_grow():
            self._add_cell()
        if self._totals[-1] <= target:
            return max(self._end - age, 0.0)
        cell = count_up_to(self._totals, target) - 1
        start, width = self._edges[cell], self._edges[cell + 1] - self._edges[cell]
        left = target - self._totals[cell]
        guess = width * left / (self._totals[cell + 1] - self._totals[cell])
        return max(start - age + min(time_to_hazard(_Cell(self, start), left, guess, width), width), 0.0)

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        self._scan_to(min(2 * end, _OLDEST))
        first, last = self.at(start), self.at(end)
        low, high = min(first, last), max(first, last)
        for place in range(count_up_to(self._turning_ages, start), count_up_to(self._turning_ages, end)):
            turn = self.at(self._turning_ages[place])
            low, high = min(low, turn), max(high, turn)
        return low, high

    def _scan_to(self, age: float) -> None:
        """Find the peaks and troughs up to this age, from four samples in each cell."""
        self._reach(age)
        while self._scanned < min(age, self._edges[-1]):
            cell = count_up_to(self._edges, self._scanned) - 1
            start, end = self._edges[cell], self._edges[cell + 1]
            for quarter in range(1, 5):
                self._sample(end if quarter == 4 else start + (end - start) * quarter / 4)

    def _sample(self, age: float) -> None:
        before, rate = self._rate_at(self._scanned), self._rate_at(age)
        if abs(rate - before) > 1e-9 * rate:
            trend = 1.0 if rate > before else -1.0
            if trend * self._trend < 0:
                self._turning_ages += [self._scanned, self._turn_between(self._last_moved, age, self._trend)]
                self._turning_ages.sort()
            self._last_moved, self._trend = self._scanned, trend
        self._scanned = age

    def _turn_between(self, low: float, high: float, sign: float) -> float:
        """The age of the peak, or of the trough if `sign` is −1, by ternary search."""
        for _ in range(70):
            left, right = low + (high - low) / 3, high - (high - low) / 3
            if sign * self._rate_at(left) < sign * self._rate_at(right):
                low = left
            else:
                high = right
        return low if sign * self._rate_at(low) >= sign * self._rate_at(high) else high

    def check_age(self, age: float, path: str) -> None:
        if age < self._end * (1 - 1e-11):
            return
        try:
            self.model.at(self._end * (1 + 1e-4))
            self.model.cumulative(self._end)
            problem = f"has no finite value, or a cumulative that falls, beyond the age {self._end:.6g}."
        except InputError as error:
            problem = str(error).removeprefix("intensity: ")
        raise InputError(f"{path}: {problem} A unit reached that age. Correct the formula, or bound it with max.")


class _Cell(IntensityCurve):
    def __init__(self, baseline: FormulaBaseline, start: float) -> None:
        self._baseline: Final = baseline
        self._start = start

    def intensity(self, span: float) -> float:
        return self._baseline._rate_at(self._start + span)

    def hazard(self, span: float) -> float:
        return self._baseline._integral(self._start, self._start + span)
