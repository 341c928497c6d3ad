"""Where one unit stands in one schedule."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.scheduling.precedence import ScheduleType
from pmsim.simulation.unit.scheduling.trigger_state import TriggerState


class ScheduleState:
    def __init__(self, kind: ScheduleType, clock: UnitClock, modes: list[FailureMode], streams: UnitStreams) -> None:
        self.type: Final = kind
        self._clock: Final = clock
        self.trigger_state: Final = TriggerState(clock, tuple(modes[number] for number in kind.plan.watched))
        self.entry: Final = CalendarEntry(kind.plan.index)
        """The coming turn on the trigger's own clock, marked with the tasks that have a claim on it."""
        self.entry.task_bits = kind.own_task
        self._lateness: Final = streams.named(kind.plan.stream)
        self._late = 0.0
        self.is_early = False
        """The coming turn is being taken before its time."""

    def start(self) -> None:
        state = self.trigger_state
        state.turns, state.passed, state.last_ended = 0.0, -inf, 0.0
        self.is_early = False
        self._reset_meters()
        self.update()

    def tasks_of_next_turn(self) -> i64:
        """The tasks that have a claim on the coming turn."""
        tasks = self.type.own_task
        for follower in self.type.followers:
            if (i64(self.trigger_state.turns) + 1) % follower.period == 0:
                tasks |= follower.bit
        return tasks

    def _due(self) -> float:
        return self.type.trigger.due(self.trigger_state) + self._late

    def due_time(self) -> float:
        """The calendar time of the coming turn, if the unit runs on undisturbed."""
        return self._clock.time_at(self._due()) if self.type.trigger.by_running else self._due()

    def reschedule(self) -> None:
        if self.type.followers:
            self.entry.task_bits = self.tasks_of_next_turn()
        self.entry.reschedule(self._due())

    def update(self) -> None:
        """Something that the trigger reads has changed. One that is called is asked later in any case."""
        if not self.type.is_called:
            self.reschedule()

    def pass_turn(self, through: float) -> None:
        """Use up one turn, and with it any others that fell due up to the time `through`."""
        if self.is_early:
            through = max(through, self._end_of_early_turn())
        self.trigger_state.turns += 1
        self.trigger_state.passed = through
        self._reset_meters()

    def _end_of_early_turn(self) -> float:
        trigger, self.is_early = self.type.trigger, False
        due = trigger.due(self.trigger_state) if trigger.has_grid and not trigger.by_running else inf
        return due * (1 + TOLERANCE) if due < inf else 0.0

    def early_from(self) -> float:
        """When the coming turn may first be taken early: on a fixed grid, once the time of the last one has passed."""
        trigger = self.type.trigger
        return self.trigger_state.passed if trigger.has_grid and not trigger.by_running else -inf

    def can_give_turn_to(self, task: i64) -> bool:
        """Whether there is a coming turn, and the task has a claim on it."""
        has_claim = task == self.type.own_task or self.tasks_of_next_turn() & task != 0
        return has_claim and not (self.type.trigger.runs_out and self._due() == inf)

    def end_turn(self) -> None:
        if self.type.notes_ends:
            self.trigger_state.last_ended = self._clock.now
        self.update()

    def restart(self) -> None:
        """Begin again with a new unit."""
        state = self.trigger_state
        if not self.type.outlives_replacement:
            state.passed, self.is_early = -inf, False
            if self.type.notes_ends:
                state.last_ended = self._clock.now
            self._reset_meters()
        elif self._due() == inf:
            # Turns that went by after the old unit had had its `count` were not missed.
            state.passed = max(state.passed, self._clock.now * (1 - TOLERANCE))
        state.turns = 0.0
        self.update()

    def _reset_meters(self) -> None:
        state = self.trigger_state
        state.operating_time_at_turn, state.failures, state.found_at = self._clock.operating_time, 0.0, inf
        if self.type.reads_hazard:
            state.hazard_at_turn = state.total_hazard()
        self._late = self.type.late.draw(self._lateness)
