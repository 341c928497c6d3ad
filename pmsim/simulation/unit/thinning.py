"""The time to the next failure by thinning (Lewis and Shedler 1979)."""

from math import inf

from pmsim.simulation.core.arithmetic import divide
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.limits import bound_too_low


def thin(wear: Wear, stream: RandomStream, limit: float) -> float:
    """Draw the operating time to the next failure; inf if it is past `limit`.

    Candidates arrive at an upper bound of the intensity, on a window whose width adapts to it.
    """
    width = wear.span(1.0)
    if not width < inf:
        width = wear.baseline.typical_time()
    if width <= 0:
        return 0.0
    elapsed, limit = 0.0, min(limit, 1e18 * wear.baseline.typical_time())
    while elapsed < limit:
        bound = wear.extremes(elapsed, elapsed + width)[1]
        if bound == inf:
            # As at age 0 with a shape below 1. The bounding process is then the process itself, for a sliver of hazard.
            here = wear.later(elapsed)
            step, width = here.span(stream.exponential()), here.span(0.05)
        elif bound * width > 3.3 and width > 1e-14 * (wear.age + elapsed):
            # This window would reject most candidates.
            width /= 4
            continue
        else:
            step = divide(stream.exponential(), bound)
        if step < width:
            elapsed += step
            if _accepts(wear.intensity(elapsed), bound, stream.uniform()):
                return elapsed
        else:
            elapsed, width = elapsed + width, 4 * width
    return inf


def _accepts(intensity: float, bound: float, chance: float) -> bool:
    if intensity > bound * (1 + 1e-6):
        raise bound_too_low()
    return bound == inf or chance * bound <= intensity
