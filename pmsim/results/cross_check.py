"""Holding a sharper estimate to the plain one from the same replications, which rests on no device that could fail."""

import math
from dataclasses import dataclass

from pmsim.results.estimates import Estimate

FEWEST_TO_REFEREE = 30
"""With fewer replications, the plain estimate's own error is too uncertain to judge by."""
_HALF_WIDTHS = 2.0
"""Two 95% half-widths are about four standard errors, which chance passes once in 15,000 times."""
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Disagreement:
    """A sharper estimate that was too far from the plain one, which is given in its place."""

    metric: str
    method: str
    sharper: Estimate
    plain: Estimate


def disagree(sharper: Estimate, plain: Estimate, unseen_rise: float = 0.0, unseen_fall: float = 0.0) -> bool:
    """Whether they differ by more than chance allows.

    The sharper estimate counts events that the plain one may not have seen. The last two arguments say how far those
    could take the truth above and below the plain estimate, at the same confidence as its interval.
    """
    gap = sharper.mean - plain.mean
    if gap > 0:
        allowed = math.hypot(max(plain.high - plain.mean, unseen_rise), sharper.mean - sharper.low)
    else:
        allowed = math.hypot(max(plain.mean - plain.low, unseen_fall), sharper.high - sharper.mean)
    return abs(gap) > _HALF_WIDTHS * allowed + _ROUNDING * abs(plain.mean)
