"""The units, and the crews and spares that they share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pmsim.model.distributions import Amount
from pmsim.model.spec import Count, NonNegative, NonNegatives, OneOf, Spec, Whole, fault

MOST_UNITS = 100_000
Ages = Annotated[float | tuple[float, ...], OneOf(single=NonNegative, sequence=NonNegatives)]


def check_ages(ages: Ages, units: int) -> None:
    if isinstance(ages, tuple) and len(ages) != units:
        raise fault(f"has {len(ages)} ages for {units} units. Give one, or one each.", "initial_age")


class Spares(Spec):
    """A stock of spare units. Each replacement takes one and orders another, which comes after `lead_time`."""

    stock: Annotated[Whole, Field(le=100_000)]
    lead_time: Amount = 0.0
    holding_rate: NonNegative = 0.0
    """Per spare and time on the shelf."""


class Fleet(Spec):
    """Identical units. Crews and spares are unlimited unless given."""

    units: Annotated[Count, Field(le=MOST_UNITS)] = 1
    crews: Count | None = None
    spares: Spares | None = None
    initial_age: Ages = 0.0
    """The virtual age at time 0, of all units or of each. The tasks' clocks start at 0 whatever it is."""
    required_up: Count | None = None
    while_waiting: Literal["down", "running"] = "down"
    """What a unit does while a planned job waits for its crew or spare, unless the task says otherwise."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_ages(self.initial_age, self.units)
        if self.required_up and self.required_up > self.units:
            raise fault(f"is {self.required_up}, but can be at most units = {self.units}.", "required_up")
        return self

    @property
    def initial_ages(self) -> tuple[float, ...]:
        """One age per unit."""
        return self.initial_age if isinstance(self.initial_age, tuple) else (self.initial_age,) * self.units
