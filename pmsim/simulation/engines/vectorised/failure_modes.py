"""One failure mode of a unit in a simulation: its condition, and when it will next fail."""

from pmsim.model.failure.intensities import Intensity
from pmsim.model.failure.mode import Failure
from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import INF, Flag, Real, divide, is_just, log, maximum, negate, some, where
from pmsim.simulation.engines.vectorised.random_streams import Streams
from pmsim.simulation.plan.limits import bound_too_low


def plus(a: Real, b: Real) -> Real:
    """a + b, without a pass over an array just to add zero."""
    return b if is_just(a, 0.0) else a if is_just(b, 0.0) else a + b


class Mode:
    """The condition as of the last job that touched this mode, and the operating time `aged` since.

    By inversion, the mode holds a standard exponential `budget` and fails when its integrated intensity has used it
    up. What is left of the budget carries over other jobs, so the n-th failure always uses the n-th draw.
    """

    def __init__(self, spec: Failure, number: int, age: Real, parameters: dict[str, Real]) -> None:
        self.spec, self.stream, self.thinned = spec, f"mode {number}", spec.sampler == "thinning"
        self.age: Real = age
        self.multiplier: Real = 1.0
        self.addition: Real = 0.0
        self.uptime: Real = 0.0
        self.aged: Real = 0.0
        self.budget: Real = 0.0
        self.wait: Real = INF
        """The value of `aged` at which it fails."""
        self.hazard: Real = 0.0
        """The intensity integrated from time 0 to the last job, where something needs it."""
        for name, value in parameters.items():
            setattr(self, f"prior {name}", value)

    def baseline(self) -> Intensity:
        if not self.spec.prior:
            return self.spec.intensity
        if "_baseline" not in vars(self):
            self._baseline = self.spec.intensity.drawn(
                {name: getattr(self, f"prior {name}") for name in self.spec.prior}
            )
        return self._baseline

    def settled(self) -> Wear:
        """The condition as the last job left it."""
        return Wear(self.baseline(), self.age, self.multiplier, self.addition)

    def current(self) -> Wear:
        return Wear(self.baseline(), plus(self.age, self.aged), self.multiplier, self.addition)

    def total_hazard(self) -> Real:
        return self.hazard + self.settled().hazard(self.aged)

    def draw_budget(self, streams: Streams) -> None:
        if not self.thinned:
            self.budget = -log(streams.uniform(self.stream))

    def spend(self, streams: Streams, *, failed: bool, tracked: bool) -> Real:
        """Take the hazard of the time `aged` out of the budget, and return it."""
        if failed and not self.thinned:
            used = self.budget
            self.draw_budget(streams)
        elif tracked or not self.thinned:
            used = self.settled().hazard(self.aged)
            if not self.thinned:
                self.budget = maximum(self.budget - used, 0.0)
        else:
            return 0.0
        if tracked:
            self.hazard = self.hazard + used
        return used

    def arm(self, streams: Streams, limit: Real) -> None:
        """Work out the time to the next failure, which matters only if it is below `limit`."""
        wear = self.settled()
        self.wait = _thin(wear, streams, self.stream, limit) if self.thinned else wear.span(self.budget)


def _thin(wear: Wear, streams: Streams, purpose: str, limit: Real) -> Real:
    """The time to the next failure by thinning (Lewis and Shedler 1979), over windows that adapt to the intensity.

    Candidates come at the intensity's upper bound on the window. Where there is no finite bound, as at age 0 with a
    shape below 1, the bounding process is the process itself, for a sliver of hazard.
    """
    width = wear.span(1.0)
    width = where(width < INF, width, wear.baseline.typical_time) + 0.0 * getattr(streams, purpose)
    elapsed: Real = 0.0
    found: Real = INF
    active: Flag = (width > 0) & (limit > 0)
    found = where(width > 0, found, 0.0)
    while some(active):
        bound = wear.extremes(elapsed, elapsed + width)[1]
        unbounded = active & (bound == INF)
        # A window is too wide when it would reject most candidates, unless it cannot be resolved any finer.
        wide = (bound * width > 3.3) & (width > 1e-14 * (wear.age + elapsed)) & negate(unbounded)
        drawing = active & negate(wide)
        gap = -log(streams.uniform(purpose, drawing))
        step = divide(gap, bound)
        if some(unbounded):
            here = wear.after(age=wear.age + elapsed)
            step, width = where(unbounded, here.span(gap), step), where(unbounded, here.span(0.05), width)
        candidate = drawing & (step < width)
        rate = wear.intensity(elapsed + where(candidate, step, 0.0))
        if some(candidate & (rate > bound * (1 + 1e-6))):
            raise bound_too_low()
        accepted = candidate & ((streams.uniform(purpose, candidate) * bound <= rate) | unbounded)
        elapsed = where(drawing, elapsed + where(candidate, step, width), elapsed)
        found = where(accepted, elapsed, found)
        width = where(wide, width / 4, where(candidate, width, 4 * width))
        active = active & negate(accepted) & (elapsed < limit) & (elapsed < 1e18 * wear.baseline.typical_time)
    return found
