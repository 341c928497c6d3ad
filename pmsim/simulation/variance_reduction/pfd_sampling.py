"""Sampling for PFDavg: each unit's probability of being down at random times, and each replication's weight.

The starts and ends of jobs cut the horizon into segments, and every segment gets a sample time however short it is. So
an hour's test is never missed. The time for which the system is known to be down is counted exactly.
"""

import math
from array import array
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.arithmetic import count_up_to, expm1
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import HAS_JOB, PFD_TIMES
from pmsim.simulation.plant.plant import Plant
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.unit import Unit
from pmsim.simulation.variance_reduction.up_periods import UpPeriod, UpPeriods

_MOST_SEGMENTS: Final = 200
"""Of more segments than this, about so many get a sample time, and each then stands for several."""
_STREAM: Final = "glances"
"""The name seeds the sample times, so it cannot change."""


class _ConditionedShock:
    """A shock that is counted by its chance of having come since any mode that it strikes was last seen.

    One that comes while a unit has a job misses that unit, so it is counted as it was drawn.
    """

    def __init__(self, number: i64, rate: float, targets: dict[int, list[int]]) -> None:
        """`targets` has, by the number of each unit that it strikes, the numbers of the modes."""
        self.number, self._rate, self.targets = number, rate, targets
        self.since = 0.0
        self._job_times: list[float] = []
        """The times at which some of its units begin to have a job, and cease to, by turns."""
        self._job_time_before: list[float] = []

    def set_jobs(self, jobs: list[tuple[float, float]]) -> None:
        self._job_times, self._job_time_before, total = [], [], 0.0
        for start, end in sorted(jobs):
            if not self._job_times or start > self._job_times[-1]:
                self._job_times += [start, start]
                self._job_time_before += [total, total]
            if end > self._job_times[-1]:
                total += end - self._job_times[-1]
                self._job_times[-1], self._job_time_before[-1] = end, total

    def chance_at(self, time: float, periods: list[UpPeriod | None]) -> float:
        self.since = 0.0
        for unit, modes in self.targets.items():
            period = periods[unit]
            self.since = max(self.since, time if period is None else period.last_seen(modes))
        exposed = time - self.since - (self._job_time_until(time) - self._job_time_until(self.since))
        return -expm1(-self._rate * max(exposed, 0.0))

    def _job_time_until(self, time: float) -> float:
        passed = count_up_to(self._job_times, time)
        if passed == 0:
            return 0.0
        return self._job_time_before[passed - 1] + (time - self._job_times[passed - 1] if passed % 2 else 0.0)


class PfdSampler:
    """Collects, during the importance-sampled run, the values from which `pfd_estimator.py` estimates PFDavg."""

    def __init__(self, plan: Plan, units: list[Unit], plant: Plant | None) -> None:
        self._units, self._plant, self._start, self._end = units, plant, 0.0, plan.horizon
        self._has_system, self._draws = plan.diagram.has_system, RandomStream(_STREAM)
        self._up_periods: list[UpPeriods] = []
        for unit in units:
            struck = {
                mode for targets in plan.shock_targets for equipment, mode in targets if equipment == unit.type.number
            }
            # Groups that share a member are independent only given its actual state.
            by_chance = unit.type.number not in plan.diagram.shared_equipment
            unit.observer = periods = UpPeriods(unit.clock, unit.condition, struck, by_chance)
            self._up_periods.append(periods)
        self._matters = [not self._has_system or unit.type.number in plan.diagram.in_system[0] for unit in units]
        self._shocks = [
            _ConditionedShock(number, plan.scenario.shock[number].rate, _targets(units, plan.shock_targets[number]))
            for number in plan.conditioned_shocks
        ]
        self.replications = array("d")
        """For each: the logarithm of its weight, the time known to be down, and the number of its sample times."""
        self.samples = array("d")
        """For each time: itself, the time that it stands for, each conditioned shock's chance, and each unit's."""

    def start(self, key: i64, start: float, end: float) -> None:
        """Begin a replication, of which the part from `start` to `end` counts."""
        self._draws.start(key)
        self._start, self._end = start, end
        if self._plant is not None:
            self._plant.system.counted_from, self._plant.system.counted_until = start, end
        for periods in self._up_periods:
            periods.start()

    def close(self) -> None:
        jobs = [periods.jobs() for periods in self._up_periods]
        for shock in self._shocks:
            shock.set_jobs([job for unit in shock.targets for job in jobs[unit]])
        cuts = {time for unit, own in enumerate(jobs) if self._matters[unit] for job in own for time in job}
        count = self._sample_segments([self._start, *sorted(t for t in cuts if self._start < t < self._end), self._end])
        self.replications.fromlist([self._log_weight(), self._known_downtime(jobs), count])

    def _sample_segments(self, cuts: list[float]) -> float:
        """Lay the segments end to end, each as long as its share of the sample times, and draw one per step of 1."""
        segments = float(len(cuts) - 1)
        count, reached, point = 0.0, 0.0, self._draws.uniform()
        for place in range(len(cuts) - 1):
            length = cuts[place + 1] - cuts[place]
            share = PFD_TIMES * length / (self._end - self._start)
            share = float(math.ceil(share)) if segments <= _MOST_SEGMENTS else share + _MOST_SEGMENTS / segments
            while point < reached + share:
                self._sample(cuts[place] + (point - reached) / share * length, length / share)
                count += 1
                point = count + self._draws.uniform()
            reached += share
        return count

    def _sample(self, time: float, width: float) -> None:
        periods = [each.at(time) for each in self._up_periods]
        values = [time, width] + [shock.chance_at(time, periods) for shock in self._shocks]
        for period in periods:
            values.append(HAS_JOB if period is None else 1.0 if self._is_struck(period) else period.chance_at(time))
        self.samples.fromlist(values)

    def _is_struck(self, period: UpPeriod) -> bool:
        """Whether a shock that is counted as it was drawn has failed the unit."""
        for number, time in period.shock_times:
            if not any(shock.number == number and time > shock.since for shock in self._shocks):
                return True
        return False

    def _known_downtime(self, jobs: list[list[tuple[float, float]]]) -> float:
        if self._plant is not None and self._has_system:
            return self._plant.system.time_stopped
        return math.fsum(
            [max(min(end, self._end) - max(start, self._start), 0.0) for own in jobs for start, end in own]
        ) / len(jobs)

    def _log_weight(self) -> float:
        total = 0.0
        for shock in self._plant.shocks if self._plant is not None else []:
            total += shock.log_weight()
        for unit in self._units:
            for mode in unit.modes:
                total += _log_weight_of(mode, unit.condition)
        return total


def _targets(units: list[Unit], strikes: list[tuple[int, int]]) -> dict[int, list[int]]:
    modes = [[mode for equipment, mode in strikes if equipment == unit.type.number] for unit in units]
    return {number: own for number, own in enumerate(modes) if own}


def _log_weight_of(mode: FailureMode, unit_condition: UnitCondition | None) -> float:
    """The log likelihood ratio of a mode's history, at its true intensity against the biased one."""
    bias_factor = mode.type.bias_factor
    if bias_factor == 1:
        return 0.0
    condition = unit_condition.by_mode[mode.type.number] if unit_condition is not None else None
    hazard = mode.total_hazard() - (condition.hazard_not_at_risk() if condition is not None else 0.0)
    return (bias_factor - 1) * hazard - mode.arrivals * math.log(bias_factor)
