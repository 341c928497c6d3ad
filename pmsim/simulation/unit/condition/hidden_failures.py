"""The conditions of one unit's modes together: what jobs do to them, and the books of its hidden failures."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.outage_counts import LossCounter
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.jobs import UnitJob


class HiddenFailure:
    """One that has happened, for the curves and the log."""

    def __init__(self, job: UnitJob, time: float, running: float, age: float, loses_unit: bool) -> None:
        self.job, self.time, self.running, self.age, self.loses_unit = job, time, running, age, loses_unit


class UnitCondition:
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
        self._repairs = repairs
        self.hidden: i64 = 0
        """How many of its modes have a hidden failure."""
        self.found: i64 = 0
        """How many of those are found, and wait their turn to be repaired."""
        self._down_since = inf
        self._losses: Final = LossCounter(
            statistics.accumulator("unit_losses"), statistics.accumulator("units_with_loss")
        )
        self.failures: list[HiddenFailure] = []
        self.spans: list[tuple[float, float]] = []
        """The times for which it was down with no job in hand."""

    def start(self) -> None:
        self.hidden, self.found, self._down_since = 0, 0, inf
        self._losses.start()
        if self.failures:
            self.failures, self.spans = [], []
        for condition in self.conditions:
            condition.start()

    def hide(self, condition: ModeCondition, forced: bool) -> None:
        """A mode fails unnoticed. It is `forced` by a shock."""
        if condition.hidden_since < inf:
            return
        clock, job = self._clock, self._repairs[condition.mode.type.number]
        condition.fail(forced)
        if job.major is not None and condition.mode.failure_is_major():
            job = job.major
        condition.hide(job.type.is_major)
        job.type.hidden_count.add(1.0)
        loses_unit = job.type.is_major and clock.is_intact
        if loses_unit:
            self._statistics.lost_units.add(1.0)
            clock.is_intact = False
        self.failures.append(HiddenFailure(job, clock.now, clock.operating_time, condition.mode.age(), loses_unit))
        self.hidden += 1
        self._down_since = min(self._down_since, clock.now)
        self._losses.go_down(clock.now, True)

    def see(self, condition: ModeCondition) -> bool:
        """Learn whether a mode has a hidden failure. Returns whether one is newly found."""
        condition.note_seen()
        if condition.hidden_since == inf or condition.is_found:
            return False
        condition.is_found = True
        self.found += 1
        return True

    def see_all(self) -> None:
        for condition in self.conditions:
            self.see(condition)

    def take_found(self) -> UnitJob:
        """The job for the first of the failures that are found, which must be raised now."""
        for condition in self.conditions:
            if condition.is_found:
                repair = self._repairs[condition.mode.type.number]
                self._end_hidden_failure(condition)
                condition.begin_repair()
                repair.count_failure(self._clock)
                return repair.major if repair.major is not None and condition.is_major else repair
        raise AssertionError("one is found")

    def _end_hidden_failure(self, condition: ModeCondition) -> None:
        self._statistics.time_hidden.add(self._clock.now - condition.hidden_since)
        self.hidden -= 1
        self.found -= i64(condition.is_found)

    def begin_job(self, job: UnitJob) -> None:
        self._book_hidden_downtime()
        self._losses.go_down(self._clock.now, job.type.follows_failure)

    def _book_hidden_downtime(self) -> None:
        start, end = self._down_since, self._clock.now
        if start < end:
            self._statistics.downtime_hidden.add(end - start)
            self._statistics.downtime_cost.add(self._statistics.cost_over(self._statistics.downtime_rate, start, end))
            self.spans.append((start, end))
        self._down_since = inf

    def end_job(self, job: UnitJob, chance: float) -> None:
        """The job's effect has changed the modes' wear. `chance` is the one that it drew."""
        for touch in job.type.touches:
            condition = self.by_mode[touch.mode]
            assert condition is not None
            if chance < touch.chance_of_renewal:
                if condition.hidden_since < inf:
                    self._end_hidden_failure(condition)
                condition.renew()
            elif touch.is_changed:
                condition.take_effect(job.type.effect, touch.share_kept)
            if job.type.follows_finding and condition.defects is not None:
                condition.defects.remove_seen()
            condition.schedule_next_event()
        if self.hidden > 0:
            self._down_since = self._clock.now
        else:
            self._losses.come_up(self._clock.now)

    def close(self) -> None:
        self._book_hidden_downtime()
        self._losses.come_up(self._clock.now)
        for condition in self.conditions:
            if condition.hidden_since < inf:
                self._statistics.time_hidden.add(self._clock.now - condition.hidden_since)
