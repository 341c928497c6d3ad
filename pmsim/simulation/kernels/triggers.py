"""When a task falls due. A twin's answer holds until the task has a turn or a job changes a mode that it watches."""

import math
from math import inf

from pmsim.model.policy import triggers as model
from pmsim.simulation.core.arithmetic import count_up_to, floor
from pmsim.simulation.plan.limits import check_due
from pmsim.simulation.unit.scheduling.trigger_state import TriggerState


class Trigger:
    by_running = False
    """Whether `due` is on the unit's running clock, and not on the calendar."""
    has_grid = True
    """Whether its turns have times of their own, which a turn that is taken early does not move."""
    runs_out = False
    """Whether it is never due only when it has no turn left."""

    def due(self, state: TriggerState) -> float:
        raise NotImplementedError


class Called(Trigger):
    """It may read anything, so it must be asked again after every job."""

    def __init__(self, trigger: model.Trigger, path: str) -> None:
        self._trigger, self._path = trigger, path

    def due(self, state: TriggerState) -> float:
        due = self._ask(state)
        return due if state.clock.ageing_rate == 1 or due <= state.clock.now else self._due_when_slowed(state, due)

    def _ask(self, state: TriggerState) -> float:
        return float(check_due(self._path, self._trigger.due(state)))

    def _due_when_slowed(self, state: TriggerState, at_full_pace: float) -> float:
        """The trigger knows no pace, so it is asked at later times, to find the first at which it says "now"."""
        early, late = at_full_pace, state.clock.horizon
        if early >= late or self._is_due_at(state, early):
            return early
        if not self._is_due_at(state, late):
            return inf
        while late - early > 1e-13 * late:
            middle = (early + late) / 2
            if self._is_due_at(state, middle):
                late = middle
            else:
                early = middle
        return late

    def _is_due_at(self, state: TriggerState, time: float) -> bool:
        clock = state.clock
        now, running = clock.now, clock.operating_time
        clock.now, clock.operating_time = time, running + clock.ageing_rate * (time - now)
        due = self._ask(state)
        clock.now, clock.operating_time = now, running
        return due <= time * (1 + 1e-14)


class Periodic(Trigger):
    runs_out = True

    def __init__(self, trigger: model.Periodic) -> None:
        self._interval = trigger.interval
        self._first = trigger.interval if trigger.first is None else trigger.first
        self._most = inf if trigger.count is None else float(trigger.count)
        self._staggered = trigger.stagger

    def due(self, state: TriggerState) -> float:
        return self._next_turn(state) if state.turns < self._most else inf

    def _next_turn(self, state: TriggerState) -> float:
        raise NotImplementedError

    def _first_turn(self, state: TriggerState) -> float:
        return (
            self._interval * state.clock.stagger if self._staggered and state.clock.installed_at == 0 else self._first
        )

    def _on_grid(self, origin: float, first: float, passed: float) -> float:
        """The first of origin + first + k·interval that is after `passed`."""
        intervals = (passed - origin - first) / self._interval
        if intervals < 0:
            return origin + first
        return origin + (first + (floor(intervals) + 1) * self._interval)


class OnCalendar(Periodic):
    def _next_turn(self, state: TriggerState) -> float:
        first = self._interval * state.clock.stagger if self._staggered else self._first
        return self._on_grid(0.0, first, state.passed)


class SinceNew(Periodic):
    def _next_turn(self, state: TriggerState) -> float:
        return self._on_grid(state.clock.installed_at, self._first_turn(state), state.passed)


class SinceLast(Periodic):
    has_grid = False

    def _next_turn(self, state: TriggerState) -> float:
        first = self._interval if state.last_ended > state.clock.installed_at else self._first_turn(state)
        return self._on_grid(state.last_ended, first, state.passed)


class Operating(Periodic):
    by_running = True

    def _next_turn(self, state: TriggerState) -> float:
        return state.operating_time_at_turn + (self._interval if state.turns > 0 else self._first_turn(state))


class AtTimes(Trigger):
    runs_out = True

    def __init__(self, times: list[float]) -> None:
        self._times = times

    def due(self, state: TriggerState) -> float:
        used = count_up_to(self._times, state.passed - state.clock.installed_at)
        return state.clock.installed_at + self._times[used] if used < len(self._times) else inf


class AtAge(Trigger):
    by_running = True

    def __init__(self, age: float) -> None:
        self._age = age

    def due(self, state: TriggerState) -> float:
        age = state.first_watched.age() if len(state.watched) == 1 else state.age
        return state.clock.operating_time + (self._age - age)


class AtIntensity(Trigger):
    by_running = True

    def __init__(self, level: float) -> None:
        self._level = level

    def due(self, state: TriggerState) -> float:
        return state.clock.operating_time + state.time_to_intensity(self._level)


class AtReliability(Trigger):
    by_running = True

    def __init__(self, level: float) -> None:
        self._hazard = -math.log(level)

    def due(self, state: TriggerState) -> float:
        return state.clock.operating_time + state.time_to_hazard(self._hazard)


class AfterFailures(Trigger):
    def __init__(self, count: float) -> None:
        self._count = count

    def due(self, state: TriggerState) -> float:
        return state.clock.last_failure if state.failures >= self._count else inf


class Found(Trigger):
    has_grid = False
    runs_out = True

    def due(self, state: TriggerState) -> float:
        return state.found_at


def trigger_of(trigger: model.Trigger, path: str) -> Trigger:
    if isinstance(trigger, model.Found):
        return Found()
    if not trigger.built_in():
        return Called(trigger, path)
    if isinstance(trigger, model.Periodic):
        clocks = {"calendar": OnCalendar, "since_new": SinceNew, "since_last": SinceLast, "operating": Operating}
        return clocks[trigger.clock](trigger)
    if isinstance(trigger, model.AtTimes):
        return AtTimes(list(trigger.times))
    if isinstance(trigger, model.AtAge):
        return AtAge(trigger.age)
    if isinstance(trigger, model.AtIntensity):
        return AtIntensity(trigger.level)
    if isinstance(trigger, model.AtReliability):
        return AtReliability(trigger.level)
    if isinstance(trigger, model.CountingFailures):
        return AfterFailures(float(trigger.n))
    return Called(trigger, path)
