"""Triggers: the rules for when a task falls due. Each time that a task falls due is called a turn."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from pmsim.errors import brief
from pmsim.model.formulas.fields import (
    AnyCount,
    AnyNonNegative,
    AnyPositive,
    AnyTimes,
    AnyWhole,
    OrFormula,
)
from pmsim.model.formulas.places import varying_in
from pmsim.model.numerics.elementwise import INF, Real, count_up_to, floor, maximum, pick, where
from pmsim.model.policy.traits import TriggerTraits
from pmsim.model.policy.unit_state import UnitState
from pmsim.model.spec import Kind, Name, Names, OneOf, invalid, kind_name
from pmsim.phrases import counted, exact_time, listed, ordinal, setting

NEVER_DUE = 1e30
"""An interval or an age that no run reaches. A task with it does nothing until a study gives it another."""
_CLOCK_WORDS = {
    "since_new": "",
    "calendar": " by the calendar",
    "since_last": " after the last",
    "operating": " of running",
}


class Trigger(Kind):
    """The base class of triggers. A trigger is the rule for when a task falls due, and each due date is called a turn.

    To write your own, subclass it, declare its parameters as fields, and define `due`.
    """

    @abstractmethod
    def due(self, unit: UnitState) -> Real:
        """The calendar time of the task's next turn if the unit runs on undisturbed; inf for never.

        It is called again after every job. A time in the past means "at once".
        """

    def reads(self) -> set[str]:
        """The parts of `UnitState` that the trigger uses. Every part is kept up to date for a user's trigger."""
        return {"turns", "calendar", "uptime", "failures", "wear", "hazard"}

    @property
    def ticks_while_down(self) -> bool:
        """Whether a turn can fall due during an outage, so that `if_down` applies."""
        return True

    @property
    def outlives_replacement(self) -> bool:
        """Whether its due dates go on unchanged when the unit is replaced."""
        return False

    def _traits(self) -> TriggerTraits:
        return TriggerTraits()

    def _in_words(self, time_unit: str) -> str:
        return f"as {type(self).__name__} decides"


def trigger_traits(trigger: Trigger) -> TriggerTraits:
    """The traits of a trigger. A user's subclass inherits them, so they are a guarantee only for a built-in one."""
    return trigger._traits()


def is_never_due(trigger: Trigger) -> bool:
    """Whether the trigger's interval or age is `NEVER_DUE`."""
    time = trigger.age if isinstance(trigger, AtAge) else None
    time = trigger.interval if isinstance(trigger, Periodic) and trigger.first is None else time
    return time == NEVER_DUE


def trigger_in_words(trigger: Trigger, time_unit: str) -> str:
    """When the trigger is due, such as "every 540 h of running"."""
    if is_never_due(trigger):
        return "never"
    if varying_in(trigger):
        keys = (f"{key} = {brief(value, 60)}" for key, value in trigger.to_dict().items() if key != "kind")
        return f"{kind_name(trigger).replace('_', ' ')}, with {', '.join(keys)}"
    return trigger._in_words(time_unit) if trigger.built_in() else Trigger._in_words(trigger, time_unit)


def _ranges_around(**values: float | None) -> dict[str, tuple[float, float]]:
    """For each value that is given, the range from a quarter of it to four times it."""
    return {key: (value / 4, value * 4) for key, value in values.items() if value}


def _range_of_count(count: int, least: int = 1) -> tuple[int, int]:
    return least, 3 * count + 4


def _every(n: int) -> str:
    return "every" if n == 1 else f"every {ordinal(n)}"


AnyTrigger = Annotated[Trigger, OneOf(family=Trigger)]


class Periodic(Trigger):
    """A trigger that is due at a fixed interval."""

    vectorised: ClassVar[bool] = True
    kind: Literal["periodic"] = "periodic"
    interval: AnyPositive
    """The time between two turns, on the `clock`."""
    first: AnyNonNegative | None = None
    """The time of the first turn. By default it is one interval."""
    count: AnyWhole | None = None
    """The most turns between two replacements. By default there is no limit."""
    clock: Literal["since_new", "calendar", "since_last", "operating"] = "since_new"
    """What the interval is measured on.

    "since_new" is a fixed grid from the end of the last replacement, and "calendar" a fixed grid from time 0.
    "since_last" is the time since the task last ended, and "operating" the operating time since then.
    """
    stagger: bool = False
    """Whether the units' first turns are spread evenly over the first interval."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stagger and self.first is not None:
            raise invalid(f"is {self.first:g}, but stagger sets each unit's first turn. Remove one of them.", "first")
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
            # A replacement restarts the clock at a time of its own, so only the original unit needs staggering.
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

    def _traits(self) -> TriggerTraits:
        counts = {} if self.count is None else {"count": _range_of_count(self.count, least=0)}
        return TriggerTraits(
            depends_on="time",
            is_due_when_new=self.first == 0 and self.clock != "calendar",
            has_fixed_dates=self.clock in ("calendar", "since_new"),
            has_limited_turns=self.count is not None,
            interval=self.interval,
            search_ranges=_ranges_around(interval=self.interval) | counts,
        )

    def _in_words(self, time_unit: str) -> str:
        start = "" if self.first is None else f", first at {exact_time(self.first, time_unit)}"
        most = "" if self.count is None else f", at most {counted(self.count, 'time')}"
        return f"every {exact_time(self.interval, time_unit)}{_CLOCK_WORDS[self.clock]}{start}{most}"


class AtTimes(Trigger):
    """A trigger that is due at listed times."""

    vectorised: ClassVar[bool] = True
    kind: Literal["at_times"] = "at_times"
    times: AnyTimes
    """The times since the unit was new, in increasing order."""

    def reads(self) -> set[str]:
        return {"calendar"}

    def due(self, unit: UnitState) -> Real:
        return unit.born + pick((*self.times, INF), count_up_to(self.times, unit.passed - unit.born))

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(
            depends_on="time",
            is_due_when_new=self.times[0] == 0,
            has_fixed_dates=True,
            has_limited_turns=True,
            interval=self.times[-1] / len(self.times),
        )

    def _in_words(self, time_unit: str) -> str:
        return f"at {listed([exact_time(time, time_unit) for time in self.times])}"


class Watching(Trigger):
    """The base class of the triggers that watch the age, the intensity or the failures of some failure modes."""

    vectorised: ClassVar[bool] = True
    modes: Names | None = None
    """The names of the modes that it watches. By default, all of them; for `AtAge`, those that the task acts on."""

    @property
    def ticks_while_down(self) -> bool:
        return False


class AtAge(Watching):
    """A trigger that is due when the virtual age reaches a limit, as in age replacement."""

    kind: Literal["at_age"] = "at_age"
    age: AnyPositive
    """The limit, in units of time. With several modes, the greatest age counts."""

    def reads(self) -> set[str]:
        return {"wear"}

    def due(self, unit: UnitState) -> Real:
        return unit.now + (self.age - unit.age)

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(
            depends_on="age", is_threshold=True, interval=self.age, search_ranges=_ranges_around(age=self.age)
        )

    def _in_words(self, time_unit: str) -> str:
        return f"at an age of {exact_time(self.age, time_unit)}"


class AtIntensity(Watching):
    """A trigger that is due when the failure intensity, summed over the watched modes, reaches a limit."""

    kind: Literal["at_intensity"] = "at_intensity"
    level: AnyPositive
    """The limit, in failures per unit of operating time."""

    def reads(self) -> set[str]:
        return {"wear"}

    def due(self, unit: UnitState) -> Real:
        return unit.now + unit.time_to_intensity(self.level)

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(
            depends_on="intensity", is_threshold=True, can_be_late=False, search_ranges=_ranges_around(level=self.level)
        )

    def _in_words(self, time_unit: str) -> str:
        return f"when the failure rate reaches {setting(self.level)}"


class AtReliability(Watching):
    """A trigger that is due when the reliability since the task's last turn, exp(−∫λ dt), falls to a limit."""

    kind: Literal["at_reliability"] = "at_reliability"
    level: Annotated[float, OrFormula(gt=0, lt=1)]
    """The limit, as a probability between 0 and 1."""

    def reads(self) -> set[str]:
        return {"hazard"}

    def due(self, unit: UnitState) -> Real:
        return unit.now + unit.time_to_hazard(-math.log(self.level))

    def _traits(self) -> TriggerTraits:
        levels = max(self.level**8, 1e-99), self.level ** (1 / 8)
        return TriggerTraits(depends_on="intensity", can_be_late=False, search_ranges={"level": levels})

    def _in_words(self, time_unit: str) -> str:
        return f"when reliability since the last falls to {setting(self.level)}"


class CountingFailures(Watching):
    """The base class of the triggers that are due at the `n`-th failure."""

    n: AnyCount
    """The number of failures."""

    def reads(self) -> set[str]:
        return {"failures"}

    def due(self, unit: UnitState) -> Real:
        return where(unit.failures >= self.n, unit.last_failure, INF)


class AfterFailures(CountingFailures):
    """A trigger that is due at the `n`-th failure since the task's last turn. That failure is repaired first."""

    kind: Literal["after_failures"] = "after_failures"

    @property
    def ticks_while_down(self) -> bool:
        return True

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(can_be_late=False, search_ranges={"n": _range_of_count(self.n)})

    def _in_words(self, time_unit: str) -> str:
        return f"after {_every(self.n)} failure"


class AtFailure(CountingFailures):
    """A trigger that replaces the unit at its `n`-th failure since new, in place of the repair.

    Only a `Replacement` may have it.
    """

    kind: Literal["at_failure"] = "at_failure"

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(search_ranges={"n": _range_of_count(self.n)})

    def _in_words(self, time_unit: str) -> str:
        return f"in place of the repair of the {ordinal(self.n)} failure"


class Nth(Trigger):
    """A trigger that takes every `n`-th turn of another task, as when every fourth service is an overhaul."""

    vectorised: ClassVar[bool] = True
    kind: Literal["nth"] = "nth"
    task: Name
    """The name of the other task, which is not done at those turns. It cannot be the replacement."""
    n: AnyCount
    """How many of the other task's turns there are to each turn of this one."""

    def due(self, unit: UnitState) -> Real:
        """Always inf, because the other task's trigger gives the due dates."""
        return INF

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(can_be_late=False, search_ranges={"n": _range_of_count(self.n)})

    def _in_words(self, time_unit: str) -> str:
        return f"in place of {_every(self.n)} {self.task}"


class Found(Trigger):
    """A trigger for condition-based maintenance. It is due when an inspection has a finding in the task's modes.

    A finding is a defect, a degradation of at least `level`, or a virtual age of at least `age`.
    """

    vectorised: ClassVar[bool] = True
    kind: Literal["found"] = "found"
    inspection: Name
    """The name of the inspection."""
    level: AnyPositive | None = None
    """The level of degradation from which the task is due, in the unit of `Degradation.limit`."""
    age: AnyPositive | None = None
    """The virtual age from which the task is due."""

    def reads(self) -> set[str]:
        return set()

    @property
    def ticks_while_down(self) -> bool:
        return False

    def due(self, unit: UnitState) -> Real:
        """Always inf, because it is the inspection that makes the task due."""
        return INF

    def _traits(self) -> TriggerTraits:
        return TriggerTraits(search_ranges=_ranges_around(age=self.age, level=self.level))

    def _in_words(self, time_unit: str) -> str:
        findings = [f"wear of {setting(self.level)}"] if self.level else []
        findings += [f"an age of {exact_time(self.age, time_unit)}"] if self.age else []
        return f"when {self.inspection} finds {' or '.join(findings) or 'a defect'}"
