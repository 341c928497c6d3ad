"""What an inspection can find before a failure: a defect, or a level of degradation."""

from typing import Literal

from pmsim.model.distributions import Amount
from pmsim.model.spec import Positive, Spec


class Defect(Spec):
    """Christer's delay-time model. The mode's intensity brings a defect, which later becomes a failure.

    An inspection can find the defect in between.
    """

    delay: Amount
    """The operating time from the defect to the failure: a number or a distribution."""
    many: bool = False
    """Whether further defects can arise while one is present."""


class Degradation(Spec):
    """Wear as a gamma process. The mode fails when its level, which starts at 0, reaches `limit`.

    Over an operating time t, the level gains a gamma amount with shape `shape_rate`·t and rate `rate`. So it gains
    `shape_rate`/`rate` per unit of time on average.
    """

    kind: Literal["gamma"] = "gamma"
    shape_rate: Positive
    """The shape that is gained per unit of operating time."""
    rate: Positive
    """The gamma distribution's rate, per unit of the level."""
    limit: Positive
    """The level at which the mode fails, in any unit, such as millimetres of wear."""
