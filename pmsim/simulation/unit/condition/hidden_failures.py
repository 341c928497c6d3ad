"""A unit's hidden failures: how they occur, are found and are cleared, and the downtime that they cause."""

from math import inf, isnan
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.outage_counts import LossCounter
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.effects import EffectKernel
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.formulas.job_effects import JobEffect
from pmsim.simulation.unit.jobs import UnitJob


class HiddenFailure:
    """The record of one failure that is hidden or deferred, for the curves and the event log."""

    def __init__(self, job: UnitJob, time: float, operating_time: float, age: float, loses_unit: bool) -> None:
        self.job, self.time, self.operating_time, self.age, self.loses_unit = job, time, operating_time, age, loses_unit


def _known(trait: float, effect: EffectKernel) -> float:
    """A trait of an effect. A NaN stands for a parameter that is a formula, which has now been read."""
    return effect.share if isnan(trait) and isinstance(effect, JobEffect) else trait


class UnitCondition:
    """The conditions of all of a unit's monitored modes, with the count and the downtime of its hidden failures."""

    def __init__(
        self,
        statistics: EquipmentStatistics,
        clock: UnitClock,
        by_mode: list[ModeCondition | None],
        repairs: list[UnitJob],
    ) -> None:
        self._statistics: Final = statistics
        self._clock: Final = clock
        self.by_mode: Final = tuple(by_mode)
        self.conditions: Final = tuple(each for each in by_mode if each is not None)
        self.deferred: Final = tuple([each.deferred for each in self.conditions if each.deferred is not None])
        self._repairs = repairs
        self.keeps_failures = True
        """Whether `failures` is wanted of the deferred ones, which can be many."""
        self.hidden: i64 = 0
        """How many of its modes have a hidden failure."""
        self.found: i64 = 0
        """How many of those have been found, and wait to be repaired."""
        self._down_since = inf
        self._losses: Final = LossCounter(
            statistics.accumulator("unit_losses"), statistics.accumulator("units_with_loss")
        )
        self.failures: list[HiddenFailure] = []
        self.hidden_outages: list[tuple[float, float]] = []
        """The start and end of each time for which the unit was down with no job in hand."""

    def start(self) -> None:
        self.hidden, self.found, self._down_since = 0, 0, inf
        self._losses.start()
        if self.failures:
            self.failures, self.hidden_outages = [], []
        for condition in self.conditions:
            condition.start()

    def fail_hidden(self, condition: ModeCondition, forced: bool) -> None:
        """Let a mode fail unnoticed, unless it already has. The failure is `forced` if it comes from outside."""
        if condition.hidden_since < inf:
            return
        clock, job = self._clock, self._repairs[condition.mode.type.number]
        condition.fail(forced)
        job = job.job_for_failure()
        condition.hide(job.type.is_major)
        job.type.monitoring.occurrences.add_at(1.0, clock.now)
        loses_unit = job.type.is_major and clock.is_intact
        if loses_unit:
            self._statistics.lost_units.add(1.0)
            clock.is_intact = False
        self.failures.append(HiddenFailure(job, clock.now, clock.operating_time, condition.mode.age(), loses_unit))
        self.hidden += 1
        self._down_since = min(self._down_since, clock.now)
        self._losses.go_down(clock.now, True)

    def defer(self, condition: ModeCondition, forced: bool) -> None:
        """Let a mode fail while its unit runs on, unless it already has."""
        clock, repair = self._clock, condition.deferred
        assert repair is not None
        if repair.is_waiting:
            return
        condition.fail(forced)
        job = repair.job.job_for_failure()
        condition.stop()
        job.type.monitoring.occurrences.add_at(1.0, clock.now)
        if self.keeps_failures:
            self.failures.append(HiddenFailure(job, clock.now, clock.operating_time, condition.mode.age(), False))
        repair.begin_waiting(clock.now)
        job.count_failure(clock)
        for schedule in job.watched_by:
            schedule.update()

    def capacity_left(self) -> float:
        """The least share of the unit's capacity that its failures with deferred repairs leave."""
        left = 1.0
        for repair in self.deferred:
            if repair.is_waiting:
                left = min(left, repair.capacity_left)
        return left

    def _disturb_deferred(self, job: UnitJob) -> None:
        """A job that stops the unit breaks off the waits of its deferred repairs, which begin again when it ends."""
        for repair in self.deferred:
            if repair.is_waiting and not job.type.timing.is_online:
                repair.note_change(self._clock.now)

    def reveal(self, condition: ModeCondition) -> bool:
        """Find out whether a mode has a hidden failure. Returns whether one is newly found."""
        condition.note_seen()
        if condition.hidden_since == inf or condition.is_found:
            return False
        condition.is_found = True
        self.found += 1
        return True

    def reveal_all(self) -> None:
        for condition in self.conditions:
            self.reveal(condition)

    def next_repair(self) -> UnitJob:
        """Take the first of the failures that have been found, and return its job, which must be raised now."""
        for condition in self.conditions:
            if condition.is_found:
                repair = self._repairs[condition.mode.type.number]
                self._end_hidden_failure(condition)
                condition.begin_repair()
                repair.count_failure(self._clock)
                return repair.major if repair.major is not None and condition.is_major else repair
        raise AssertionError("one is found")

    def _end_hidden_failure(self, condition: ModeCondition) -> None:
        self._statistics.time_hidden.add_time(condition.hidden_since, self._clock.now)
        self.hidden -= 1
        self.found -= i64(condition.is_found)

    def begin_job(self, job: UnitJob) -> None:
        """End any hidden downtime, since the unit is now down for a job."""
        self._disturb_deferred(job)
        self._record_hidden_downtime()
        self._losses.go_down(self._clock.now, job.type.follows_failure)

    def _record_hidden_downtime(self) -> None:
        start, end = self._down_since, self._clock.now
        if start < end:
            self._statistics.downtime_hidden.add_time(start, end)
            self._statistics.pay(self._statistics.downtime_cost, self._statistics.downtime_rate, start, end)
            self.hidden_outages.append((start, end))
        self._down_since = inf

    def end_job(self, job: UnitJob, chance: float) -> None:
        """Apply a job's effect to the modes' conditions. `chance` is the uniform number that the job drew."""
        for effect in job.type.monitoring.effects:
            condition = self.by_mode[effect.mode]
            assert condition is not None
            kernel = job.effect_on(condition.mode)
            if chance < _known(effect.chance_of_renewal, kernel):
                if condition.hidden_since < inf:
                    self._end_hidden_failure(condition)
                condition.renew()
            elif effect.changes_wear:
                condition.take_effect(kernel, _known(effect.degradation_kept, kernel))
            if job.type.monitoring.follows_finding and condition.defects is not None:
                condition.defects.remove_seen()
            condition.schedule_next_event()
        self._disturb_deferred(job)
        if self.hidden > 0:
            self._down_since = self._clock.now
        else:
            self._losses.come_up(self._clock.now)

    def close(self) -> None:
        self._record_hidden_downtime()
        self._losses.come_up(self._clock.now)
        for condition in self.conditions:
            if condition.hidden_since < inf:
                self._statistics.time_hidden.add_time(condition.hidden_since, self._clock.now)
