"""A fleet of identical units, and the crews and spares that they share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pmsim.model.distributions import Amount
from pmsim.model.formulas.fields import AnyCount, AnyNonNegative, OrFormula
from pmsim.model.formulas.formula import varies
from pmsim.model.spec import NonNegative, NonNegatives, OneOf, Spec, Whole, invalid

MOST_UNITS = 100_000
Ages = Annotated[float | tuple[float, ...], OneOf(single=NonNegative, sequence=NonNegatives)]
UnitCount = Annotated[int, OrFormula(ge=1, le=MOST_UNITS, whole=True)]


def check_ages(ages: Ages, units: int) -> None:
    """Refuse a list of initial ages that does not have one for each unit."""
    if isinstance(ages, tuple) and len(ages) != units and not varies(units):
        raise invalid(f"has {len(ages)} ages for {units} units. Give one, or one each.", "initial_age")


class Spares(Spec):
    """A stock of spare units under one-for-one replenishment: each replacement takes a spare and orders another."""

    stock: Annotated[Whole, Field(le=100_000)]
    """The number on hand at time 0."""
    lead_time: Amount = 0.0
    """The time from an order to its delivery: a number or a distribution."""
    holding_rate: AnyNonNegative = 0.0
    """The cost of one spare on the shelf per unit of time."""


class Fleet(Spec):
    """A fleet of identical units, with the crews and spares that they share.

    In a plant, only `crews` and `while_waiting` may be given.
    """

    units: UnitCount = 1
    """The number of units."""
    crews: AnyCount | None = None
    """The number of crews for the jobs that name no `Crew`. By default it is unlimited."""
    spares: Spares | None = None
    """The stock of spare units. By default spares are unlimited."""
    initial_age: Ages = 0.0
    """The virtual age at time 0: one for all the units, or a list with one for each. Tasks' clocks still start at 0."""
    required_up: AnyCount | None = None
    """If it is given, the fleet is a k-out-of-n system, which is up while at least this many units are."""
    while_waiting: Literal["down", "running"] = "down"
    """Whether a unit is down or running while a task waits for its crew or spare, unless the task says otherwise."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_ages(self.initial_age, self.units)
        if self.required_up and self.required_up > self.units:
            raise invalid(f"is {self.required_up}, but can be at most units = {self.units}.", "required_up")
        return self

    @property
    def initial_ages(self) -> tuple[float, ...]:
        """One age per unit."""
        return self.initial_age if isinstance(self.initial_age, tuple) else (self.initial_age,) * self.units
