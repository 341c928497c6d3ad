"""One failure mode of a unit, in every lane: its virtual age, and the draw of its next failure."""

from pmsim.model.failure.intensities import Intensity
from pmsim.model.failure.mode import Failure
from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import INF, Flag, Real, divide, is_just, log, maximum, negate, some, where
from pmsim.simulation.engines.vectorised.random_streams import UnitStreams
from pmsim.simulation.plan.limits import bound_too_low


def plus(a: Real, b: Real) -> Real:
    """a + b, without a pass over an array just to add zero."""
    return b if is_just(a, 0.0) else a if is_just(b, 0.0) else a + b


class FailureMode:
    """One failure mode, as a non-homogeneous Poisson process on the unit's operating time.

    The failure time is drawn by inversion, unless the scenario asks for thinning. The mode draws an exponential number
    of mean 1, and fails when its cumulative hazard has grown by that much. What is left of the number carries over any
    other job, so the n-th failure uses the n-th draw under every policy.

    `age`, `multiplier`, `addition` and `uptime` are the fields of `Wear`, as the mode's last update left them.
    """

    def __init__(self, spec: Failure, number: int, age: Real, parameters: dict[str, Real]) -> None:
        self.spec, self.stream, self.uses_thinning = spec, f"mode {number}", spec.sampler == "thinning"
        self.age: Real = age
        self.multiplier: Real = 1.0
        self.addition: Real = 0.0
        self.uptime: Real = 0.0
        self.since_update: Real = 0.0
        """The operating time since the last job that updated this mode."""
        self.hazard_to_failure: Real = 0.0
        """What was left of the exponential draw at that update."""
        self.time_to_failure: Real = INF
        """The value of `since_update` at which it fails."""
        self.hazard: Real = 0.0
        """The cumulative hazard up to that update, if it is tracked."""
        for name, value in parameters.items():
            setattr(self, f"prior {name}", value)

    def baseline(self) -> Intensity:
        """The baseline intensity, with each lane's draw of any uncertain parameters."""
        if not self.spec.prior:
            return self.spec.intensity
        if "_baseline" not in vars(self):
            self._baseline = self.spec.intensity.drawn(
                {name: getattr(self, f"prior {name}") for name in self.spec.prior}
            )
        return self._baseline

    def last_wear(self) -> Wear:
        """The wear as the last update left it."""
        return Wear(self.baseline(), self.age, self.multiplier, self.addition)

    def current_wear(self) -> Wear:
        return Wear(self.baseline(), plus(self.age, self.since_update), self.multiplier, self.addition)

    def total_hazard(self) -> Real:
        """The cumulative hazard since the replication began, if it is tracked."""
        return self.hazard + self.last_wear().hazard(self.since_update)

    def draw_hazard(self, streams: UnitStreams) -> None:
        if not self.uses_thinning:
            self.hazard_to_failure = -log(streams.uniform(self.stream))

    def use_hazard(self, streams: UnitStreams, *, failed: bool, tracked: bool) -> Real:
        """Take the hazard since the last update off the exponential draw, and return it. A failure draws anew."""
        if failed and not self.uses_thinning:
            used = self.hazard_to_failure
            self.draw_hazard(streams)
        elif tracked or not self.uses_thinning:
            used = self.last_wear().hazard(self.since_update)
            if not self.uses_thinning:
                self.hazard_to_failure = maximum(self.hazard_to_failure - used, 0.0)
        else:
            return 0.0
        if tracked:
            self.hazard = self.hazard + used
        return used

    def schedule_failure(self, streams: UnitStreams, limit: Real) -> None:
        """Work out the time to the next failure, which matters only if it is below `limit`."""
        wear = self.last_wear()
        self.time_to_failure = (
            _thin(wear, streams, self.stream, limit) if self.uses_thinning else wear.span(self.hazard_to_failure)
        )


def _thin(wear: Wear, streams: UnitStreams, stream: str, limit: Real) -> Real:
    """The time to the next failure by thinning (Lewis and Shedler 1979), over windows that adapt to the intensity.

    Candidate failures arrive at the intensity's upper bound on the window. Where there is no finite bound, as at age 0
    with a shape below 1, a short stretch is crossed by inversion.
    """
    width = wear.span(1.0)
    width = where(width < INF, width, wear.baseline.typical_time) + 0.0 * getattr(streams, stream)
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
        gap = -log(streams.uniform(stream, drawing))
        step = divide(gap, bound)
        if some(unbounded):
            here = wear.after(age=wear.age + elapsed)
            step, width = where(unbounded, here.span(gap), step), where(unbounded, here.span(0.05), width)
        candidate = drawing & (step < width)
        rate = wear.intensity(elapsed + where(candidate, step, 0.0))
        if some(candidate & (rate > bound * (1 + 1e-6))):
            raise bound_too_low()
        accepted = candidate & ((streams.uniform(stream, candidate) * bound <= rate) | unbounded)
        elapsed = where(drawing, elapsed + where(candidate, step, width), elapsed)
        found = where(accepted, elapsed, found)
        width = where(wide, width / 4, where(candidate, width, 4 * width))
        active = active & negate(accepted) & (elapsed < limit) & (elapsed < 1e18 * wear.baseline.typical_time)
    return found
