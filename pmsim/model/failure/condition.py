"""What can come before a failure: a defect, or a level of wear."""

from typing import Literal

from pmsim.model.distributions import Amount
from pmsim.model.spec import Positive, Spec


class Defect(Spec):
    """The mode's intensity brings a defect, which becomes a failure after `delay` of running (Christer's model)."""

    delay: Amount
    many: bool = False
    """Whether more can come while one is there."""


class Degradation(Spec):
    """A level that gains Gamma(`shape_rate`·t, `rate`) over a running time t. The mode fails at `limit`."""

    kind: Literal["gamma"] = "gamma"
    shape_rate: Positive
    rate: Positive
    limit: Positive
