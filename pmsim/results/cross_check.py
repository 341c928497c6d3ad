"""The check of a variance-reduced estimate against the plain mean of the same replications.

The plain mean depends on no technique that could fail, so it is the one that is reported if the two disagree.
"""

import math
from dataclasses import dataclass

from pmsim.results.estimates import Estimate

FEWEST_TO_CHECK = 30
"""With fewer replications than this, the plain estimate's own error is too uncertain for the check."""
_HALF_WIDTHS = 2.0
"""Two half-widths of a 95% interval are about four standard errors, which chance exceeds once in 15,000 times."""
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Disagreement:
    """A variance-reduced estimate, `sharper`, that was too far from the `plain` one, and was replaced by it."""

    metric: str
    method: str
    """The estimator that gave it, in words that fit into a sentence."""
    sharper: Estimate
    plain: Estimate


def disagree(sharper: Estimate, plain: Estimate, unseen_rise: float = 0.0, unseen_fall: float = 0.0) -> bool:
    """Whether a variance-reduced estimate and the plain one differ by more than chance allows.

    The variance-reduced estimate counts events that the plain one may not have seen. `unseen_rise` and `unseen_fall`
    say how far those events could put the true value above and below the plain estimate, at the confidence of its
    interval.
    """
    gap = sharper.mean - plain.mean
    if gap > 0:
        allowed = math.hypot(max(plain.high - plain.mean, unseen_rise), sharper.mean - sharper.low)
    else:
        allowed = math.hypot(max(plain.mean - plain.low, unseen_fall), sharper.high - sharper.mean)
    return abs(gap) > _HALF_WIDTHS * allowed + _ROUNDING * abs(plain.mean)
