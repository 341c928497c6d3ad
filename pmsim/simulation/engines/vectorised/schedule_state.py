"""Where a unit stands in one schedule, and the view of the unit that the schedule's trigger gets."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

from pmsim.model.numerics.elementwise import INF, TOLERANCE, Flag, Real, maximum, minimum, negate, where
from pmsim.model.numerics.roots import first_crossing, solve_rising
from pmsim.simulation.engines.vectorised.failure_modes import plus
from pmsim.simulation.engines.vectorised.task_sets import TaskSet, per_lane
from pmsim.simulation.plan.jobs import SchedulePlan
from pmsim.simulation.plan.limits import check_due

if TYPE_CHECKING:
    from pmsim.simulation.engines.vectorised.unit import Unit


class Turns:
    """The counters behind `UnitState`. Only those that the trigger reads are kept up."""

    def __init__(self) -> None:
        self.turns: Real = 0.0
        self.passed: Real = -INF
        self.ended: Real = 0.0
        self.uptime: Real = 0.0
        self.failures: Real = 0.0
        self.hazard: Real = 0.0
        """The watched modes' integrated intensity at the last turn."""
        self.late: Real = 0.0


class Watch:
    """One schedule of one unit. It is the `UnitState` of the trigger, and moves the schedule on."""

    __slots__ = ("schedule", "state", "unit")

    def __init__(self, unit: Unit, schedule: SchedulePlan) -> None:
        self.unit, self.schedule, self.state = unit, schedule, unit.turns[schedule.index]

    def due(self) -> Real:
        due = self.schedule.trigger.due(self)
        if not self.schedule.trigger.built_in():
            check_due(self.schedule.tasks[0].path, due)
        return due if self.schedule.late == 0 else due + self.state.late

    def owner(self) -> Real:
        """The index of the job that the coming turn belongs to, in a plan that is not contested."""
        first, *followers = self.schedule.tasks
        job: Real = first.index
        for follower in followers:
            job = where((self.state.turns + 1) % follower.period == 0, follower.index, job)
        return job

    def turn(self) -> TaskSet:
        """The tasks that have a claim on the coming turn."""
        first, *followers = self.schedule.tasks
        tasks: TaskSet = first.bit
        for follower in followers:
            tasks = tasks + follower.bit * ((self.state.turns + 1) % follower.period == 0)
        return tasks

    def begun(self) -> Flag:
        """Whether the turn fell due with another task, which went first."""
        return self.unit.owed & self.schedule.task_bits != 0

    def due_if(self, if_down: str, since: Real) -> Real:
        """The due time, if the coming turn has this `if_down` and was not due before `since`; else inf."""
        precedence, due = self.unit.plan.precedence, self.due()
        applies = per_lane(lambda turn: precedence.if_down(turn) == if_down, self.turn()) != 0
        return where(applies & negate(self.begun()) & (due >= since * (1 - TOLERANCE)), due, INF)

    def pass_turn(self, lanes: Flag, through: Real) -> None:
        """Use up one turn, and with it any others that fell due up to the time `through`."""
        state, reads = self.state, self.schedule.reads
        if "turns" in reads:
            state.turns = state.turns + lanes
        if "calendar" in reads:
            state.passed = through if lanes is True else where(lanes, through, state.passed)
        self._reset_meters(lanes)

    def end_turn(self, lanes: Flag) -> None:
        if self.schedule.reads_last_end:
            self.state.ended = where(lanes, self.unit.now, self.state.ended)

    def restart(self) -> None:
        """Begin again with a new unit."""
        state, now = self.state, self.unit.now
        if self.schedule.trigger.outlives_replacement:
            # Turns that went by after the old unit had had its `count` were not missed.
            state.passed = where(self.due() == INF, maximum(now * (1 - TOLERANCE), state.passed), state.passed)
        else:
            state.passed = -INF
            self.end_turn(True)
            self._reset_meters(True)
        state.turns = 0.0

    def _reset_meters(self, lanes: Flag) -> None:
        state, reads = self.state, self.schedule.reads
        if "uptime" in reads:
            state.uptime = 0.0 if lanes is True else where(lanes, 0.0, state.uptime)
        if "failures" in reads:
            state.failures = where(lanes, 0.0, state.failures)
        if "hazard" in reads:
            state.hazard = where(lanes, self._total_hazard(), state.hazard)
        self.draw_lateness(lanes)

    def draw_lateness(self, lanes: Flag) -> None:
        if self.schedule.late != 0:
            self.state.late = where(
                lanes, self.unit.draw(self.schedule.late, self.schedule.stream, lanes), self.state.late
            )

    def _total_hazard(self) -> Real:
        return sum(self.unit.modes[number].total_hazard() for number in self.schedule.watched)

    @property
    def now(self) -> Real:
        return self.unit.now

    @property
    def born(self) -> Real:
        return self.unit.born

    @property
    def turns(self) -> Real:
        return self.state.turns

    @property
    def passed(self) -> Real:
        return self.state.passed

    @property
    def last_ended(self) -> Real:
        return self.state.ended

    @property
    def uptime(self) -> Real:
        return self.state.uptime

    @property
    def failures(self) -> Real:
        return self.state.failures

    @property
    def last_failure(self) -> Real:
        return self.unit.last_failure

    @property
    def age(self) -> Real:
        modes = self.unit.modes
        return reduce(maximum, [plus(modes[number].age, modes[number].aged) for number in self.schedule.watched])

    @property
    def intensity(self) -> Real:
        return sum(self.unit.modes[number].current().intensity() for number in self.schedule.watched)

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
        wears = [self.unit.modes[number].current() for number in self.schedule.watched]
        if len(wears) == 1:
            return wears[0].time_to_intensity(level)

        def extremes(start: Real, end: Real) -> tuple[Real, Real]:
            lows, highs = zip(*(wear.extremes(start, end) for wear in wears), strict=True)
            return sum(lows), sum(highs)

        return first_crossing(extremes, level, reduce(minimum, (w.baseline.typical_time for w in wears)), upward=True)

    def time_to_hazard(self, hazard: float) -> Real:
        wears = [self.unit.modes[number].current() for number in self.schedule.watched]
        left = maximum(hazard - (self._total_hazard() - self.state.hazard), 0.0)
        alone = reduce(minimum, (wear.span(left) for wear in wears))
        if len(wears) == 1:
            return alone
        return solve_rising(
            lambda s: sum(wear.hazard(s) for wear in wears),
            lambda s: sum(wear.intensity(s) for wear in wears),
            left,
            where((alone > 0) & (alone < INF), alone, wears[0].baseline.typical_time),
        )
