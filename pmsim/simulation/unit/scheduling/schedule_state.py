"""Where one unit stands in one schedule."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import Entry
from pmsim.simulation.core.random_streams import Streams
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.failure_modes import Mode
from pmsim.simulation.unit.scheduling.precedence import ScheduleKind
from pmsim.simulation.unit.scheduling.trigger_state import Meters


class Turns:
    def __init__(self, kind: ScheduleKind, life: Life, modes: list[Mode], streams: Streams) -> None:
        self.kind: Final = kind
        self._life: Final = life
        self.meters: Final = Meters(life, tuple(modes[number] for number in kind.plan.watched))
        self.entry: Final = Entry(kind.plan.index)
        """The coming turn on the trigger's own clock, marked with the tasks that have a claim on it."""
        self.entry.marks = kind.own_task
        self._lateness: Final = streams.named(kind.plan.stream)
        self._late = 0.0
        self.is_early = False
        """The coming turn is being taken before its time."""

    def start(self) -> None:
        meters = self.meters
        meters.turns, meters.passed, meters.last_ended = 0.0, -inf, 0.0
        self.is_early = False
        self._reset_meters()
        self.update()

    def claimants(self) -> i64:
        """The tasks that have a claim on the coming turn."""
        tasks = self.kind.own_task
        for follower in self.kind.followers:
            if (i64(self.meters.turns) + 1) % follower.period == 0:
                tasks |= follower.bit
        return tasks

    def _due(self) -> float:
        return self.kind.trigger.due(self.meters) + self._late

    def due_time(self) -> float:
        """The calendar time of the coming turn, if the unit runs on undisturbed."""
        return self._life.time_at(self._due()) if self.kind.trigger.by_running else self._due()

    def ask(self) -> None:
        if self.kind.followers:
            self.entry.marks = self.claimants()
        self.entry.move_to(self._due())

    def update(self) -> None:
        """Something that the trigger reads has changed. One that is called is asked later in any case."""
        if not self.kind.is_called:
            self.ask()

    def pass_turn(self, through: float) -> None:
        """Use up one turn, and with it any others that fell due up to the time `through`."""
        if self.is_early:
            through = max(through, self._end_of_early_turn())
        self.meters.turns += 1
        self.meters.passed = through
        self._reset_meters()

    def _end_of_early_turn(self) -> float:
        trigger, self.is_early = self.kind.trigger, False
        due = trigger.due(self.meters) if trigger.has_grid and not trigger.by_running else inf
        return due * (1 + TOLERANCE) if due < inf else 0.0

    def early_from(self) -> float:
        """When the coming turn may first be taken early: on a fixed grid, once the time of the last one has passed."""
        trigger = self.kind.trigger
        return self.meters.passed if trigger.has_grid and not trigger.by_running else -inf

    def can_give_turn_to(self, task: i64) -> bool:
        """Whether there is a coming turn, and the task has a claim on it."""
        has_claim = task == self.kind.own_task or self.claimants() & task != 0
        return has_claim and not (self.kind.trigger.runs_out and self._due() == inf)

    def end_turn(self) -> None:
        if self.kind.notes_ends:
            self.meters.last_ended = self._life.now
        self.update()

    def restart(self) -> None:
        """Begin again with a new unit."""
        meters = self.meters
        if not self.kind.outlives_replacement:
            meters.passed, self.is_early = -inf, False
            if self.kind.notes_ends:
                meters.last_ended = self._life.now
            self._reset_meters()
        elif self._due() == inf:
            # Turns that went by after the old unit had had its `count` were not missed.
            meters.passed = max(meters.passed, self._life.now * (1 - TOLERANCE))
        meters.turns = 0.0
        self.update()

    def _reset_meters(self) -> None:
        meters = self.meters
        meters.running_then, meters.failures, meters.found_at = self._life.running, 0.0, inf
        if self.kind.reads_hazard:
            meters.hazard_then = meters.total_hazard()
        self._late = self.kind.late.draw(self._lateness)
