"""The tables of a plant: its equipment, the groups that make them a system, and shocks."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pmsim.model.asset import Upkeep
from pmsim.model.plant.fleet import MOST_UNITS, Ages, Spares, check_ages
from pmsim.model.spec import Count, Name, Names, NonNegative, Positive, Share, Spec, fault

MOST_KINDS = 2000
"""Of equipment, and of groups."""


class Equipment(Upkeep):
    """`count` units of one kind, with their own failure modes, tasks and spares."""

    name: Name
    count: Annotated[Count, Field(le=MOST_UNITS)] = 1
    capacity: NonNegative | None = None
    """The output of each unit that is up; by default unlimited."""
    downtime_rate: NonNegative | None = None
    """Per unit and time down; by default `costs.downtime_rate`."""
    initial_age: Ages = 0.0
    spares: Spares | None = None
    while_waiting: Literal["down", "running"] | None = None
    """By default, as the fleet says."""

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        check_ages(self.initial_age, self.count)
        return self


class Standby(Spec):
    """The units of a group that are not needed stand idle, and age at the pace `ageing`."""

    ageing: Share = 0.0
    start_failure: Share = 0.0
    """The chance that starting an idle unit is a failure of its first mode."""


class _Block(Spec):
    series: Names | None = None
    parallel: Names | None = None
    """Equipment and groups. An equipment's name stands for all of its units."""
    need: Count | None = None
    """How many of the `parallel` members must be up; by default 1."""
    standby: Standby | None = None

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        """One member needs no brackets."""
        return data | {key: [data[key]] for key in ("series", "parallel") if isinstance(data.get(key), str)}

    def to_dict(self) -> dict[str, Any]:
        table = super().to_dict()
        return {key: table[key] for key in ("name",) if key in table} | table

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("series", "parallel")
        for key in ("need", "standby"):
            if self.series and getattr(self, key) is not None:
                raise fault(
                    "is for a parallel group, but a series needs all its members. Use parallel, or remove it.", key
                )
        return self

    @property
    def members(self) -> tuple[str, ...]:
        return self.series or self.parallel or ()


class Group(_Block):
    """Members in `series`, or in `parallel`."""

    name: Name


class System(_Block):
    """The top group."""

    when_down: Literal["run", "stop"] = "run"
    """Whether the units that are up go on ageing while the system is down."""
    demand: Positive | None = None


class Shock(Spec):
    """A common cause. It comes at a constant `rate`, and fails each unit that it `strikes` with a `probability`."""

    name: Name = "shock"
    rate: NonNegative
    strikes: Names
    """Each is `equipment.mode`, or an equipment for its first mode."""
    probability: Share = 1.0

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data | {"strikes": [data["strikes"]]} if isinstance(data.get("strikes"), str) else data


def targets_by_name(equipment: tuple[Equipment, ...]) -> dict[str, tuple[int, int]]:
    """What a shock may strike, as the numbers of an equipment and of its mode."""
    targets = {
        f"{each.name}.{mode.name}": (number, place)
        for number, each in enumerate(equipment)
        for place, mode in enumerate(each.modes)
    }
    return targets | {each.name: (number, 0) for number, each in enumerate(equipment)}
