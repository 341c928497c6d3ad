"""The costs of jobs, late repairs and downtime, and their discounting."""

from typing import Annotated

from pydantic import AfterValidator

from pmsim.model.distributions import Amount, Distribution, never_negative
from pmsim.model.formulas.fields import AnyNonNegative, AnyPositive
from pmsim.model.numerics.elementwise import Real, exp, expm1
from pmsim.model.spec import OneOf, Spec


class Cost(Spec):
    """The cost of one job, as a fixed amount plus four optional terms.

    The cost is fixed + per_age_removed·(age removed) + per_age·(age) + per_time·(time since new) +
    per_duration·(duration). If the job acts on several failure modes, the greatest age counts.
    """

    fixed: Amount = 0.0
    """The cost of each job: a number or a distribution."""
    per_age_removed: AnyNonNegative = 0.0
    """The cost per unit of virtual age that the job's effect removes."""
    per_age: AnyNonNegative = 0.0
    """The cost per unit of virtual age before the job."""
    per_time: AnyNonNegative = 0.0
    """The cost per unit of time since the unit was new."""
    per_duration: AnyNonNegative = 0.0
    """The cost per unit of the job's duration."""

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
    OneOf(family=Distribution, table=Cost, single=AnyNonNegative),
    AfterValidator(never_negative),
]


class Penalty(Spec):
    """A charge for a late repair, as in a lease or a warranty. It is paid when the outage passes `limit`."""

    limit: AnyNonNegative
    """The longest outage, from the failure to the end of the repair, that costs no penalty."""
    cost: Amount
    """The cost of each penalty: a number or a distribution."""


class Residual(Spec):
    """The value of a part at the horizon, by straight-line depreciation over its virtual age v.

    The part is worth value·max(0, 1 − v/life). What it has lost is charged at the horizon as the cost `value_lost`.
    """

    value: AnyNonNegative
    """What the part is worth when new."""
    life: AnyPositive
    """The virtual age at which it is worth nothing."""


class Costs(Spec):
    """The costs that belong to no one job: downtime, stops of the system and lost output. It also sets discounting."""

    downtime_rate: AnyNonNegative = 0.0
    """The cost per unit of time for which one unit is down."""
    discount_rate: AnyNonNegative = 0.0
    """The continuous discount rate δ, per unit of time. A cost at time t counts as cost·e^(−δt)."""
    system_downtime_rate: AnyNonNegative = 0.0
    """The cost per unit of time for which the system is down."""
    stop_cost: AnyNonNegative = 0.0
    """The cost of each stop of the system, however short."""
    shortfall_rate: AnyNonNegative = 0.0
    """The cost per unit of time of each unit of `system.demand` that is not met."""

    @property
    def prices_system(self) -> bool:
        """Whether the system's downtime, stops or shortfall have a cost."""
        return bool(self.system_downtime_rate or self.stop_cost or self.shortfall_rate)

    def present_value(self, amount: Real, time: Real) -> Real:
        """The value at time 0 of an amount that is paid at `time`: amount·e^(−δ·time)."""
        return amount * exp(-self.discount_rate * time) if self.discount_rate else amount

    def discounted_length(self, start: Real, end: Real) -> Real:
        """The present value of paying 1 per unit of time from `start` to `end`: the integral of e^(−δt)."""
        if not self.discount_rate:
            return end - start
        return self.present_value(-expm1(-self.discount_rate * (end - start)) / self.discount_rate, start)
