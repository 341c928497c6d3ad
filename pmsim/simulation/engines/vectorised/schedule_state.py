"""One schedule of a unit. A schedule is a trigger's series of due dates, and each due date is called a turn."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from pmsim.model.numerics.elementwise import INF, TOLERANCE, Flag, Real, maximum, minimum, negate, where
from pmsim.model.numerics.roots import first_crossing, solve_rising
from pmsim.simulation.engines.vectorised.failure_modes import plus
from pmsim.simulation.engines.vectorised.task_sets import TaskSet, per_lane
from pmsim.simulation.engines.vectorised.unit_arrays import UnitArrays
from pmsim.simulation.plan.jobs import SchedulePlan
from pmsim.simulation.plan.limits import check_due


class ScheduleState:
    """Where a unit stands in one schedule, in every lane. It is made when needed, and stores nothing itself.

    Its methods move the unit's `ScheduleCounters` on. Its properties implement `UnitState`, for the trigger to read.
    """

    __slots__ = ("counters", "schedule", "unit")

    def __init__(self, unit: UnitArrays, schedule: SchedulePlan) -> None:
        self.unit, self.schedule, self.counters = unit, schedule, unit.counters[schedule.index]

    def due(self) -> Real:
        """The calendar time of the next turn, with its lateness, if the unit operates undisturbed."""
        due = self.schedule.trigger.due(self)
        if not self.schedule.trigger.built_in():
            check_due(self.schedule.tasks[0].path, due)
        return due if self.schedule.late == 0 else due + self.counters.late

    def next_job(self) -> Real:
        """The index of the job that is done at the next turn, in a plan whose tasks cannot clash."""
        first, *nth_tasks = self.schedule.tasks
        job: Real = first.index
        for nth in nth_tasks:
            job = where((self.counters.turns + 1) % nth.period == 0, nth.index, job)
        return job

    def tasks_of_next_turn(self) -> TaskSet:
        """The schedule's own task, and the `nth` tasks that fall on the next turn."""
        first, *nth_tasks = self.schedule.tasks
        tasks: TaskSet = first.bit
        for nth in nth_tasks:
            tasks = tasks + nth.bit * ((self.counters.turns + 1) % nth.period == 0)
        return tasks

    def turn_is_open(self) -> Flag:
        """Whether one of this schedule's tasks is overdue, so that the schedule has not moved on yet."""
        return self.unit.overdue & self.schedule.task_bits != 0

    def due_if(self, if_down: str, since: Real) -> Real:
        """The time of the next turn, if it has this `if_down` and was not due before `since`; otherwise inf."""
        precedence, due = self.unit.plan.precedence, self.due()
        applies = per_lane(lambda turn: precedence.if_down(turn) == if_down, self.tasks_of_next_turn()) != 0
        return where(applies & negate(self.turn_is_open()) & (due >= since * (1 - TOLERANCE)), due, INF)

    def pass_turn(self, lanes: Flag, through: Real) -> None:
        """Use up one turn, and with it any others that fell due up to the time `through`."""
        counters, reads = self.counters, self.schedule.reads
        if "turns" in reads:
            counters.turns = counters.turns + lanes
        if "calendar" in reads:
            counters.passed = through if lanes is True else where(lanes, through, counters.passed)
        self._begin_interval(lanes)

    def end_turn(self, lanes: Flag) -> None:
        """Record that the job of the last turn has ended."""
        if self.schedule.reads_last_end:
            self.counters.last_ended = where(lanes, self.unit.now, self.counters.last_ended)

    def restart(self) -> None:
        """Begin again after a replacement."""
        counters, now = self.counters, self.unit.now
        if self.schedule.trigger.outlives_replacement:
            # Turns that went by after the old unit had had its `count` were not missed.
            counters.passed = where(self.due() == INF, maximum(now * (1 - TOLERANCE), counters.passed), counters.passed)
        else:
            counters.passed = -INF
            self.end_turn(True)
            self._begin_interval(True)
        counters.turns = 0.0

    def _begin_interval(self, lanes: Flag) -> None:
        """Reset what the trigger counts since the last turn, and draw how late the next will be."""
        counters, reads = self.counters, self.schedule.reads
        if "uptime" in reads:
            counters.uptime = 0.0 if lanes is True else where(lanes, 0.0, counters.uptime)
        if "failures" in reads:
            counters.failures = where(lanes, 0.0, counters.failures)
        if "hazard" in reads:
            counters.hazard_at_turn = where(lanes, self._total_hazard(), counters.hazard_at_turn)
        self.draw_lateness(lanes)

    def draw_lateness(self, lanes: Flag) -> None:
        if self.schedule.late != 0:
            self.counters.late = where(
                lanes, self.unit.draw(self.schedule.late, self.schedule.stream, lanes), self.counters.late
            )

    def _total_hazard(self) -> Real:
        return sum(self.unit.modes[number].total_hazard() for number in self.schedule.watched)

    @property
    def now(self) -> Real:
        return self.unit.now

    @property
    def born(self) -> Real:
        return self.unit.installed_at

    @property
    def turns(self) -> Real:
        return self.counters.turns

    @property
    def passed(self) -> Real:
        return self.counters.passed

    @property
    def last_ended(self) -> Real:
        return self.counters.last_ended

    @property
    def uptime(self) -> Real:
        return self.counters.uptime

    @property
    def failures(self) -> Real:
        return self.counters.failures

    @property
    def last_failure(self) -> Real:
        return self.unit.last_failure

    @property
    def age(self) -> Real:
        modes = self.unit.modes
        return reduce(
            maximum, [plus(modes[number].age, modes[number].since_update) for number in self.schedule.watched]
        )

    @property
    def intensity(self) -> Real:
        return sum(self.unit.modes[number].current_wear().intensity() for number in self.schedule.watched)

    @property
    def stagger(self) -> Real:
        return (self.unit.number + 1) / self.unit.plan.fleet.units

    @property
    def history(self) -> Sequence[Any]:
        return ()

    @property
    def memory(self) -> dict[Any, Any]:
        return {}

    def time_to_intensity(self, level: float) -> Real:
        wears = [self.unit.modes[number].current_wear() for number in self.schedule.watched]
        if len(wears) == 1:
            return wears[0].time_to_intensity(level)

        def extremes(start: Real, end: Real) -> tuple[Real, Real]:
            lows, highs = zip(*(wear.extremes(start, end) for wear in wears), strict=True)
            return sum(lows), sum(highs)

        return first_crossing(extremes, level, reduce(minimum, (w.baseline.typical_time for w in wears)), upward=True)

    def time_to_hazard(self, hazard: float) -> Real:
        wears = [self.unit.modes[number].current_wear() for number in self.schedule.watched]
        left = maximum(hazard - (self._total_hazard() - self.counters.hazard_at_turn), 0.0)
        alone = reduce(minimum, (wear.span(left) for wear in wears))
        if len(wears) == 1:
            return alone
        return solve_rising(
            lambda s: sum(wear.hazard(s) for wear in wears),
            lambda s: sum(wear.intensity(s) for wear in wears),
            left,
            where((alone > 0) & (alone < INF), alone, wears[0].baseline.typical_time),
        )
