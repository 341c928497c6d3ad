"""When a task falls due."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

from pydantic import Field, model_validator

from pmsim.model.numerics.elementwise import INF, Real, count_up_to, floor, maximum, pick, where
from pmsim.model.spec import Count, Kind, Name, Names, NonNegative, OneOf, Positive, Times, Whole, fault


class UnitState(Protocol):
    """What a trigger may know about its unit. A task's "last turn" is the unit's birth until it has had one."""

    @property
    def now(self) -> Real:
        """The calendar time."""

    @property
    def born(self) -> Real:
        """When the last replacement ended, or 0."""

    @property
    def turns(self) -> Real:
        """The task's turns since then, whether done, passed or dropped."""

    @property
    def passed(self) -> Real:
        """The calendar time up to which the task's turns are used up; −inf before the first."""

    @property
    def last_ended(self) -> Real:
        """When the job of the task's last turn ended."""

    @property
    def uptime(self) -> Real:
        """The operating time since the task's last turn."""

    @property
    def failures(self) -> Real:
        """The failures since the task's last turn."""

    @property
    def last_failure(self) -> Real:
        """When the unit last failed."""

    @property
    def age(self) -> Real:
        """The virtual age; of several modes, the greatest."""

    @property
    def intensity(self) -> Real:
        """The failure intensity, summed over the modes."""

    @property
    def stagger(self) -> Real:
        """(i + 1)/n for unit i, from 0, of the n of its kind."""

    @property
    def history(self) -> Sequence[Any]:
        """The unit's finished jobs as `Event` records, oldest first. Kept only for a trigger that is not vectorised."""

    @property
    def memory(self) -> dict[Any, Any]:
        """A place for a trigger that is not vectorised to keep things, one per unit and replication."""

    def time_to_intensity(self, level: float) -> Real:
        """The operating time until the intensity is at least `level`."""

    def time_to_hazard(self, hazard: float) -> Real:
        """The operating time until the intensity, integrated since the task's last turn, reaches `hazard`."""


class Trigger(Kind):
    """A rule for when a task is due. A subclass defines `due`."""

    @abstractmethod
    def due(self, unit: UnitState) -> Real:
        """The calendar time of the task's next turn if the unit runs on undisturbed; inf for never.

        It is asked again after every job. A time in the past means "at once".
        """

    def reads(self) -> set[str]:
        """The parts of `UnitState` that the trigger uses; the engines keep up no others."""
        return {"turns", "calendar", "uptime", "failures", "wear", "hazard"}

    @property
    def ticks_while_down(self) -> bool:
        """Whether a turn can fall due during an outage, so that `if_down` applies."""
        return True

    @property
    def outlives_replacement(self) -> bool:
        return False


AnyTrigger = Annotated[Trigger, OneOf(family=Trigger)]


class Periodic(Trigger):
    """Every `interval` on a `clock`, beginning at `first` (by default one interval), at most `count` times a cycle."""

    vectorised: ClassVar[bool] = True
    kind: Literal["periodic"] = "periodic"
    interval: Positive
    first: NonNegative | None = None
    count: Whole | None = None
    clock: Literal["since_new", "calendar", "since_last", "operating"] = "since_new"
    stagger: bool = False
    """Spread the units' first turns evenly over the first interval."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stagger and self.first is not None:
            raise fault(f"is {self.first:g}, but stagger sets each unit's first turn. Remove one of them.", "first")
        return self

    def reads(self) -> set[str]:
        counts = self.count is not None or (self.clock == "operating" and (self.stagger or self.first is not None))
        return {"uptime" if self.clock == "operating" else "calendar"} | ({"turns"} if counts else set())

    @property
    def ticks_while_down(self) -> bool:
        return self.clock != "operating"

    @property
    def outlives_replacement(self) -> bool:
        return self.clock == "calendar"

    def due(self, unit: UnitState) -> Real:
        first: Real = self.interval if self.first is None else self.first
        if self.stagger:
            # A new unit comes at a time of its own, so only the first needs it.
            first = where((self.clock == "calendar") | (unit.born == 0), self.interval * unit.stagger, first)
        if self.clock == "operating":
            regular = self.first is None and not self.stagger
            due = unit.now + ((first if regular else where(unit.turns > 0, self.interval, first)) - unit.uptime)
        else:
            origin = 0.0 if self.clock == "calendar" else unit.born
            if self.clock == "since_last":
                origin, first = unit.last_ended, where(unit.last_ended > unit.born, self.interval, first)
            used = maximum(floor((unit.passed - origin - first) / self.interval) + 1, 0.0)
            due = origin + (first + used * self.interval)
        return due if self.count is None else where(unit.turns < self.count, due, INF)


class AtTimes(Trigger):
    """At each of `times`, counted from new."""

    vectorised: ClassVar[bool] = True
    kind: Literal["at_times"] = "at_times"
    times: Times

    def reads(self) -> set[str]:
        return {"calendar"}

    def due(self, unit: UnitState) -> Real:
        return unit.born + pick((*self.times, INF), count_up_to(self.times, unit.passed - unit.born))


class Watching(Trigger):
    """A trigger that watches the unit's condition, over all its failure modes or those named in `modes`."""

    vectorised: ClassVar[bool] = True
    modes: Names | None = None

    @property
    def ticks_while_down(self) -> bool:
        return False


class AtAge(Watching):
    """When the virtual age reaches `age`. By default it watches the modes that the task acts on."""

    kind: Literal["at_age"] = "at_age"
    age: Positive

    def reads(self) -> set[str]:
        return {"wear"}

    def due(self, unit: UnitState) -> Real:
        return unit.now + (self.age - unit.age)


class AtIntensity(Watching):
    """When the intensity reaches `level`."""

    kind: Literal["at_intensity"] = "at_intensity"
    level: Positive

    def reads(self) -> set[str]:
        return {"wear"}

    def due(self, unit: UnitState) -> Real:
        return unit.now + unit.time_to_intensity(self.level)


class AtReliability(Watching):
    """When exp(−∫λ) since the task's last turn falls to `level`."""

    kind: Literal["at_reliability"] = "at_reliability"
    level: Annotated[Positive, Field(lt=1)]

    def reads(self) -> set[str]:
        return {"hazard"}

    def due(self, unit: UnitState) -> Real:
        return unit.now + unit.time_to_hazard(-math.log(self.level))


class CountingFailures(Watching):
    """A trigger that is due once its task has seen `n` failures."""

    n: Count

    def reads(self) -> set[str]:
        return {"failures"}

    def due(self, unit: UnitState) -> Real:
        return where(unit.failures >= self.n, unit.last_failure, INF)


class AfterFailures(CountingFailures):
    """At the `n`-th failure since the task's last turn."""

    kind: Literal["after_failures"] = "after_failures"

    @property
    def ticks_while_down(self) -> bool:
        return True


class AtFailure(CountingFailures):
    """In place of the repair of the `n`-th failure since new. Only a replacement may have it."""

    kind: Literal["at_failure"] = "at_failure"


class Nth(Trigger):
    """In place of every `n`-th turn of another `task`."""

    vectorised: ClassVar[bool] = True
    kind: Literal["nth"] = "nth"
    task: Name
    n: Count

    def due(self, unit: UnitState) -> Real:
        """Never by itself: it has only the turns that it takes over."""
        return INF


class Found(Trigger):
    """When an `inspection` finds, in the task's modes, a defect, or at least this `level` or virtual `age`."""

    vectorised: ClassVar[bool] = True
    kind: Literal["found"] = "found"
    inspection: Name
    level: Positive | None = None
    age: Positive | None = None

    def reads(self) -> set[str]:
        return set()

    @property
    def ticks_while_down(self) -> bool:
        return False

    def due(self, unit: UnitState) -> Real:
        """Never by itself: the inspection makes it due."""
        return INF
