"""The tables of a plant: its equipment, the groups of its block diagram, and common-cause shocks."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from pmsim.model.asset import AssetModel
from pmsim.model.formulas.fields import AnyNonNegative, AnyShare, OrFormula
from pmsim.model.plant.fleet import Ages, Spares, UnitCount, check_ages
from pmsim.model.spec import Count, Name, Names, NonNegative, Positive, Spec, invalid

MOST_EQUIPMENT = 2000
"""The limit on the entries of `equipment`, and on those of `group`."""


class Equipment(AssetModel):
    """One type of equipment in a plant: `count` identical units, with their failure modes, tasks and spares."""

    name: Name
    """The name by which groups, shocks, paths and results refer to it."""
    count: UnitCount = 1
    """The number of units."""
    capacity: NonNegative | None = None
    """The output of each unit that is up, in the unit of `system.demand`. By default it is unlimited."""
    downtime_rate: AnyNonNegative | None = None
    """The cost per unit of time for which one unit is down. By default it is `costs.downtime_rate`."""
    initial_age: Ages = 0.0
    """The virtual age at time 0: one for all the units, or a list with one for each."""
    spares: Spares | None = None
    """The stock of spare units. By default spares are unlimited."""
    while_waiting: Literal["down", "running"] | None = None
    """Whether a unit is down or running while a task waits for its crew or spare. By default, as the fleet's."""
    pace: Annotated[float, OrFormula(gt=0, le=1e6)] = 1.0
    """The operating time that a unit gains per unit of calendar time: 0.25 if it runs a quarter of the time."""

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        check_ages(self.initial_age, self.count)
        return self


class Standby(Spec):
    """Standby redundancy in a parallel group. Only some units run, and an idle one starts when one goes down."""

    ageing: AnyShare = 0.0
    """The ageing rate of an idle unit, relative to a running one: 0 is cold standby, and 1 is hot."""
    start_failure: AnyShare = 0.0
    """The probability that an idle unit fails to start. That counts as a failure of its first mode."""
    running: Count | None = None
    """How many units run at once. By default it is the group's `need`. An idle unit delivers nothing."""


class _Block(Spec):
    """What a group and the system have in common: their members, and how many of those must be up."""

    series: Names | None = None
    """The names of members that must all be up. Give either this or `parallel`."""
    parallel: Names | None = None
    """The names of members of which `need` must be up."""
    need: Count | None = None
    """How many of the `parallel` members must be up: the k of k-out-of-n. By default it is 1."""
    standby: Standby | None = None
    """If it is given, the `parallel` units that are not needed stand idle."""
    pace: Annotated[float, OrFormula(ge=0, le=1e6)] = 1.0
    """How many times faster its running units age: a formula of `up`, the number of its members that are up."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Accept one member without a list."""
        return data | {key: [data[key]] for key in ("series", "parallel") if isinstance(data.get(key), str)}

    def to_dict(self) -> dict[str, Any]:
        table = super().to_dict()
        return {key: table[key] for key in ("name",) if key in table} | table

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("series", "parallel")
        for key in ("need", "standby"):
            if self.series and getattr(self, key) is not None:
                raise invalid(
                    "is for a parallel group, but a series needs all its members. Use parallel, or remove it.", key
                )
        return self

    @property
    def members(self) -> tuple[str, ...]:
        """The names in `series` or in `parallel`."""
        return self.series or self.parallel or ()


class Group(_Block):
    """A block of a reliability block diagram, whose members are in series or in parallel.

    A member is an equipment or another group. An equipment's name stands for all of its units. The output of a series
    is the least of its members' outputs, and that of a parallel group is their sum. A unit that several groups name
    carries no more than its capacity in all.
    """

    name: Name
    """The name by which other groups and the system refer to it."""


class System(_Block):
    """The top block of the reliability block diagram. Its members are given like those of a `Group`."""

    when_down: Literal["run", "stop"] = "run"
    """With "run", the units that are up go on ageing while the system is down. With "stop" they do not."""
    demand: Positive | None = None
    """The output that is wanted of the system, in the unit of the equipment's `capacity`."""


class Shock(Spec):
    """A common-cause shock. Shocks arrive as a Poisson process, and each can fail several units at once."""

    name: Name = "shock"
    """The name by which paths and results refer to it."""
    rate: AnyNonNegative
    """The shocks per unit of calendar time."""
    strikes: Names
    """The failure modes that it strikes. Each is "equipment.mode", or an equipment's name for its first mode."""
    probability: AnyShare = 1.0
    """The probability that a shock fails each struck unit, independently of the others."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data | {"strikes": [data["strikes"]]} if isinstance(data.get("strikes"), str) else data


def targets_by_name(equipment: tuple[Equipment, ...]) -> dict[str, tuple[int, int]]:
    """For each name that `strikes` may hold, the number of the equipment and the number of its mode."""
    targets = {
        f"{each.name}.{mode.name}": (number, place)
        for number, each in enumerate(equipment)
        for place, mode in enumerate(each.modes)
    }
    return targets | {each.name: (number, 0) for number, each in enumerate(equipment)}
