"""What jobs, lateness and downtime cost, and how money is discounted."""

from typing import Annotated

from pydantic import AfterValidator

from pmsim.model.distributions import Amount, Distribution, never_negative
from pmsim.model.numerics.elementwise import Real, exp, expm1
from pmsim.model.spec import NonNegative, OneOf, Positive, Spec


class Cost(Spec):
    """The cost of one job: `fixed`, plus a rate times each of four quantities."""

    fixed: Amount = 0.0
    per_age_removed: NonNegative = 0.0
    per_age: NonNegative = 0.0
    """Times the virtual age before the job."""
    per_time: NonNegative = 0.0
    """Times the time since new."""
    per_duration: NonNegative = 0.0

    def total(self, fixed: Real, *, age_removed: Real, age: Real, since_new: Real, duration: Real) -> Real:
        """The cost, given a draw (or the mean) of `fixed` and of the duration."""
        terms = (
            (self.per_age_removed, age_removed),
            (self.per_age, age),
            (self.per_time, since_new),
            (self.per_duration, duration),
        )
        return sum((rate * quantity for rate, quantity in terms if rate), fixed)


AnyCost = Annotated[
    float | Distribution | Cost,
    OneOf(family=Distribution, table=Cost, single=NonNegative),
    AfterValidator(never_negative),
]


class Penalty(Spec):
    """A `cost` that is booked when a repair's outage passes `limit`."""

    limit: NonNegative
    cost: Amount


class Residual(Spec):
    """What a part is worth at the horizon: `value` when new, falling evenly to nothing at the virtual age `life`."""

    value: NonNegative
    life: Positive


class Costs(Spec):
    """Costs that run with time."""

    downtime_rate: NonNegative = 0.0
    """Per unit and time down."""
    discount_rate: NonNegative = 0.0
    """Continuous, per unit of time."""
    system_downtime_rate: NonNegative = 0.0
    """Per time for which the system is down."""
    stop_cost: NonNegative = 0.0
    shortfall_rate: NonNegative = 0.0
    """Per unit of demand not met, and time."""

    @property
    def prices_system(self) -> bool:
        return bool(self.system_downtime_rate or self.stop_cost or self.shortfall_rate)

    def present_value(self, amount: Real, time: Real) -> Real:
        """amount·e^(−δ·time)."""
        return amount * exp(-self.discount_rate * time) if self.discount_rate else amount

    def discounted_length(self, start: Real, end: Real) -> Real:
        """The integral of e^(−δt) from `start` to `end`."""
        if not self.discount_rate:
            return end - start
        return self.present_value(-expm1(-self.discount_rate * (end - start)) / self.discount_rate, start)
