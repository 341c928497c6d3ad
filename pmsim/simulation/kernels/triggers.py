"""The kernels of the triggers. `model/policy/triggers.py` defines each.

A kernel is asked again only when its task has a turn, or when a job changes a mode that it watches. To add one, write a
class whose constructor takes the model's trigger, and list it in `_KERNELS`.
"""

import math
from collections.abc import Callable
from math import inf
from typing import Any, Final

from pmsim.model.formulas.formula import varies
from pmsim.model.policy import triggers as model
from pmsim.simulation.core.arithmetic import count_up_to, floor
from pmsim.simulation.kernels.formulas import written_at
from pmsim.simulation.plan.limits import check_due, dates_converge
from pmsim.simulation.unit.scheduling.trigger_state import TriggerState


class TriggerKernel:
    """The compiled form of a trigger."""

    on_operating_clock = False
    """Whether `due` is a reading of the unit's operating clock, and not a calendar time."""
    has_fixed_dates = True
    """Whether its later due dates stay where they are when a turn is taken early, at an opportunity."""
    ends_when_never_due = False
    """Whether a `due` of inf means that no turn is left, so that none can be taken early either."""

    def due(self, state: TriggerState) -> float:
        """When the next turn is due; inf for never."""
        raise NotImplementedError

    def note_turn(self, state: TriggerState, through: float) -> None:
        """Keep what it must know of the turn that is passing, if its formulas are about to be read again."""


class InterpretedTrigger(TriggerKernel):
    """A trigger with no kernel of its own, such as a user's. It may read anything, so it is asked after every job."""

    def __init__(self, trigger: model.Trigger, path: str) -> None:
        self._trigger, self._path = trigger, path

    def due(self, state: TriggerState) -> float:
        due = self._ask(state)
        return due if state.clock.ageing_rate == 1 or due <= state.clock.now else self._due_when_slowed(state, due)

    def _ask(self, state: TriggerState) -> float:
        return float(check_due(self._path, self._trigger.due(state)))

    def _due_when_slowed(self, state: TriggerState, at_full_rate: float) -> float:
        """Find the due time of a unit that does not age at the rate 1, as on standby.

        The trigger assumes that the unit ages at the full rate. So bisect for the first time at which it says "now".
        """
        early, late = state.clock.now if state.clock.ageing_rate > 1 else at_full_rate, state.clock.horizon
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
        now, operated = clock.now, clock.operating_time
        clock.now, clock.operating_time = time, operated + clock.ageing_rate * (time - now)
        due = self._ask(state)
        clock.now, clock.operating_time = now, operated
        return due <= time * (1 + 1e-14)


class Periodic(TriggerKernel):
    """What the periodic triggers on the four clocks have in common."""

    ends_when_never_due = True

    def __init__(self, trigger: model.Periodic) -> None:
        self._interval = trigger.interval
        self._first = trigger.interval if trigger.first is None else trigger.first
        count = written_at(trigger, "count")
        self._most = inf if count is None else float(count)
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
    """Periodic from time 0, whatever is replaced."""

    def _next_turn(self, state: TriggerState) -> float:
        first = self._interval * state.clock.stagger if self._staggered else self._first
        return self._on_grid(0.0, first, state.passed)


class SinceNew(Periodic):
    """Periodic from the last replacement."""

    def _next_turn(self, state: TriggerState) -> float:
        return self._on_grid(state.clock.installed_at, self._first_turn(state), state.passed)


class OnMovingGrid(Periodic):
    """Periodic by the calendar or since new, with an interval that varies. Each date is one interval after the last."""

    def __init__(self, trigger: model.Periodic, path: str) -> None:
        super().__init__(trigger)
        self._fixed, self._path = _periodic(trigger), path

    def _next_turn(self, state: TriggerState) -> float:
        if state.last_date < 0:
            return self._fixed._next_turn(state)
        return self._on_grid(state.last_date, self._interval, state.passed)

    def note_turn(self, state: TriggerState, through: float) -> None:
        due = self._next_turn(state)
        state.crowded_turns = state.crowded_turns + 1 if self._interval < 1e-6 * due else 0.0
        if state.crowded_turns == 10:
            raise dates_converge(self._path, self._interval, due)
        state.last_date = due + floor(max(through - due, 0.0) / self._interval) * self._interval


class SinceLast(Periodic):
    """Periodic from the end of the task's last job."""

    has_fixed_dates = False

    def _next_turn(self, state: TriggerState) -> float:
        first = self._interval if state.last_ended > state.clock.installed_at else self._first_turn(state)
        return self._on_grid(state.last_ended, first, state.passed)


class Operating(Periodic):
    """Periodic in operating time."""

    on_operating_clock = True

    def _next_turn(self, state: TriggerState) -> float:
        return state.operating_time_at_turn + (self._interval if state.turns > 0 else self._first_turn(state))


class AtTimes(TriggerKernel):
    """At listed times since the last replacement."""

    ends_when_never_due = True

    def __init__(self, trigger: model.AtTimes) -> None:
        self._times = list(trigger.times)

    def due(self, state: TriggerState) -> float:
        used = count_up_to(self._times, state.passed - state.clock.installed_at)
        return state.clock.installed_at + self._times[used] if used < len(self._times) else inf


class AtAge(TriggerKernel):
    """When the virtual age reaches a limit."""

    on_operating_clock = True

    def __init__(self, trigger: model.AtAge) -> None:
        self._age = trigger.age

    def due(self, state: TriggerState) -> float:
        mode = state.first_watched
        is_plain = len(state.watched) == 1 and not mode.is_stopped
        return state.clock.operating_time + (self._age - mode.age() if is_plain else state.time_to_age(self._age))


class AtIntensity(TriggerKernel):
    """When the intensity reaches a limit."""

    on_operating_clock = True

    def __init__(self, trigger: model.AtIntensity) -> None:
        self._level = trigger.level

    def due(self, state: TriggerState) -> float:
        return state.clock.operating_time + state.time_to_intensity(self._level)


class AtReliability(TriggerKernel):
    """When the reliability since the last turn falls to a limit."""

    on_operating_clock = True

    def __init__(self, trigger: model.AtReliability) -> None:
        self._hazard = -math.log(trigger.level)

    def due(self, state: TriggerState) -> float:
        return state.clock.operating_time + state.time_to_hazard(self._hazard)


class AfterFailures(TriggerKernel):
    """At the n-th failure since the last turn."""

    def __init__(self, trigger: model.CountingFailures) -> None:
        self._count = float(written_at(trigger, "n"))

    def due(self, state: TriggerState) -> float:
        return state.clock.last_failure if state.failures >= self._count else inf


class Found(TriggerKernel):
    """When an inspection has made the task due."""

    has_fixed_dates = False
    ends_when_never_due = True

    def __init__(self, trigger: model.Found) -> None:
        self.level = inf if trigger.level is None else trigger.level
        self.age = inf if trigger.age is None else trigger.age

    def due(self, state: TriggerState) -> float:
        return state.found_at


def _periodic(trigger: model.Periodic) -> Periodic:
    clocks = {"calendar": OnCalendar, "since_new": SinceNew, "since_last": SinceLast, "operating": Operating}
    return clocks[trigger.clock](trigger)


_KERNELS: Final[dict[type[model.Trigger], Callable[[Any], TriggerKernel]]] = {
    model.Periodic: _periodic,
    model.AtTimes: AtTimes,
    model.AtAge: AtAge,
    model.AtIntensity: AtIntensity,
    model.AtReliability: AtReliability,
    model.AfterFailures: AfterFailures,
    model.AtFailure: AfterFailures,
}


def trigger_kernel(trigger: model.Trigger, path: str) -> TriggerKernel:
    """The kernel for exactly this class. `path` is the task's, for messages."""
    if isinstance(trigger, model.Found):
        # Only an inspection can make it due, so a subclass cannot change when that is.
        return Found(trigger)
    kernel = _KERNELS.get(type(trigger))
    return InterpretedTrigger(trigger, path) if kernel is None else kernel(trigger)


class VaryingTrigger:
    """Makes the kernels of a trigger whose numbers are formulas."""

    def __init__(self, written: model.Trigger, path: str) -> None:
        is_on_grid = isinstance(written, model.Periodic) and written.clock in ("since_new", "calendar")
        self._path, self._has_moving_grid = path, is_on_grid and varies(getattr(written, "interval", None))

    def kernel(self, trigger: Any) -> TriggerKernel:
        return OnMovingGrid(trigger, self._path) if self._has_moving_grid else trigger_kernel(trigger, self._path)
