"""The state of one failure mode of one unit, and the intensity that follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass

from pmsim.model.failure.intensities import Intensity
from pmsim.model.numerics.elementwise import (
    INF,
    TOLERANCE,
    Real,
    divide,
    is_just,
    maximum,
    minimum,
    product,
    some,
    where,
)
from pmsim.model.numerics.roots import solve_rising


@dataclass(slots=True)
class Wear:
    """The state of one failure mode, which an `Effect` reads and changes.

    The mode's intensity is max(0, m·λ₀(v) + a). A new mode has v = 0, m = 1 and a = 0. In the vectorised backend the
    fields may be arrays.
    """

    baseline: Intensity
    """The baseline intensity λ₀."""
    age: Real = 0.0
    """The virtual age v, in units of operating time."""
    multiplier: Real = 1.0
    """The factor m on the baseline intensity."""
    addition: Real = 0.0
    """The term a that is added to the intensity, in failures per unit of operating time. It may be negative."""
    uptime: Real = 0.0
    """The operating time x since the last effect that was not minimal."""
    since_new: Real = 0.0
    """The calendar time since the unit was new."""
    count: Real = 0
    """How many times the job in hand has been done before, since the unit was new."""
    chance: Real = 0.5
    """A uniform random number between 0 and 1, drawn afresh for each job."""
    stretches: tuple[Real, ...] = ()
    """What each earlier stretch of operation between two effects still adds to the age, the latest first.

    Only an effect with a memory, such as `Ara`, keeps these.
    """

    def after(
        self,
        *,
        age: Real = None,
        multiplier: Real = None,
        addition: Real = None,
        uptime: Real = 0.0,
        stretches: tuple[Real, ...] = (),
    ) -> "Wear":
        """The wear that an effect leaves. The age, the multiplier and the addition stay as they are unless given.

        `uptime` and `stretches` are cleared unless given.
        """
        return Wear(
            self.baseline,
            self.age if age is None else age,
            self.multiplier if multiplier is None else multiplier,
            self.addition if addition is None else addition,
            uptime,
            self.since_new,
            stretches=stretches,
        )

    def intensity(self, span: Real = 0.0) -> Real:
        """The intensity after `span` more operating time."""
        return self._scaled(self.baseline.at(self.age + span))

    def extremes(self, start: Real, end: Real) -> tuple[Real, Real]:
        """Bounds of the intensity between `start` and `end` more operating time."""
        low, high = self.baseline.extremes(self.age + start, self.age + end)
        return self._scaled(low), self._scaled(high)

    def time_to_intensity(self, level: Real) -> Real:
        """The operating time until the intensity is at least `level`."""
        return self.baseline.crossing(self.age, divide(level - self.addition, self.multiplier), upward=True)

    def hazard(self, span: Real) -> Real:
        """The integral of the intensity over the next `span` of operating time."""
        if is_just(self.addition, 0.0):
            hazard = self.baseline.hazard(self.age, span)
            return hazard if is_just(self.multiplier, 1.0) else self.multiplier * hazard
        total: Real = 0.0
        for start, length in self._positive_stretches():
            total = total + self._unclipped(start, maximum(minimum(length, span - start), 0.0))
            if not some((length > 0) & (start + length < span)):
                break
        return total

    def span(self, hazard: Real) -> Real:
        """The operating time over which the intensity integrates to `hazard`; inf if it never does."""
        if is_just(self.addition, 0.0):
            return self.baseline.span(
                self.age, hazard if is_just(self.multiplier, 1.0) else divide(hazard, self.multiplier)
            )
        found: Real = INF
        for start, length in self._positive_stretches():
            bounded = where(length < INF, length, 0.0)
            held = where(length < INF, self._unclipped(start, bounded), INF)
            within = (found == INF) & (held > hazard)
            if some(within):
                found = where(within, start + self._solve(start, length, where(within, hazard, 0.0)), found)
            hazard = maximum(hazard - held, 0.0)
            if not some((found == INF) & (length > 0) & (length < INF)):
                break
        return found

    def _scaled(self, rate: Real) -> Real:
        return maximum(product(self.multiplier, rate) + self.addition, 0.0)

    def _unclipped(self, start: Real, length: Real) -> Real:
        return self.multiplier * self.baseline.hazard(self.age + start, length) + self.addition * length

    def _solve(self, start: Real, length: Real, hazard: Real) -> Real:
        guess = self.baseline.span(self.age + start, divide(hazard, self.multiplier))
        guess = minimum(guess, where(self.addition > 0, divide(hazard, self.addition), INF))
        guess = where((guess > 0) & (guess < INF), guess, self.baseline.typical_time)
        return solve_rising(
            lambda s: self._unclipped(start, s),
            lambda s: self.intensity(start + s),
            hazard,
            guess,
            where(length > 0, length, INF),
        )

    def _positive_stretches(self) -> Iterator[tuple[Real, Real]]:
        """Yield the start and the length of each stretch of time in which the intensity is above zero.

        A negative addition can hold it at zero in between. After the last stretch, the length is 0.
        """
        negative = self.addition < 0
        if not some(negative):
            yield 0.0, INF
            return
        level = divide(-self.addition, self.multiplier)
        position: Real = 0.0
        over = False
        while True:
            # The gap between the two levels keeps rounding from finding the same crossing for ever.
            wait = self.baseline.crossing(self.age + position, level * (1 + TOLERANCE), upward=True)
            over = over | (wait == INF)
            start = where(over, 0.0, position + wait)
            length = where(over, 0.0, self.baseline.crossing(self.age + start, level * (1 - TOLERANCE), upward=False))
            yield start, length
            over = over | (length == INF)
            position = where(over, 0.0, start + length)
