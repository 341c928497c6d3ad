"""The time scales of a scenario: how long each part of it takes to forget how it started.

The slowest of them decides the warm-up and the window of a long-run estimate. Those of the queues and stocks follow
from the scenario's numbers. Those of the wear come from one long history of a pilot unit, which also shows whether the
wear settles at all.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from pmsim.errors import InputError
from pmsim.model.distributions import Distribution, average, variance
from pmsim.model.failure.intensities import Constant, Monotone
from pmsim.model.formulas.places import varying_in
from pmsim.model.policy.equivalents import changes_age_alone, is_minimal
from pmsim.model.policy.jobs import ProbabilityTable, Task
from pmsim.model.policy.triggers import AtTimes, CountingFailures, is_never_due, trigger_traits
from pmsim.model.scenario import Scenario
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.late_changes import (
    age_of_levelling_off,
    last_change_of_formula,
    length_of_long_lives,
)
from pmsim.simulation.variance_reduction.pilot import PilotUnit, endless
from pmsim.simulation.variance_reduction.rare_events.job_bounds import longest_hidden
from pmsim.simulation.variance_reduction.typical_jobs import typical_plan

_FIRST_LOOK, _MOST_JOBS, _MOST_FAILURES = 64, 2**17, 2**13
_GROWTH = 1.3
"""A quantity is growing if its mean over the last half of a history is this many times that of the quarter before."""


class TimeScale(NamedTuple):
    """A time, and the words for what takes that long."""

    time: float
    cause: str


@dataclass
class TimeScales:
    """What the pilot runs and the scenario's numbers show."""

    scales: list[TimeScale] = field(default_factory=list)
    periods: list[float] = field(default_factory=list)
    """The mean times between the turns of the tasks that go by a clock."""
    job_rates: dict[str, float] = field(default_factory=dict)
    """By a job's path, roughly how many of it all the units have in a unit of time."""


def time_scales(scenario: Scenario) -> TimeScales:
    """The time scales of a scenario, whatever its horizon. Raises `InputError` if it has no long run."""
    scenario = endless(_without_tasks_never_due(scenario))
    plan, to_run, found = typical_plan(scenario), Plan(scenario), TimeScales()
    statistics = Statistics(to_run)
    for equipment, typical in zip(to_run.equipment, plan.equipment, strict=True):
        has_draws = any(mode.prior for mode in equipment.modes) or equipment.formulas.variables
        pilot = PilotUnit(equipment, statistics, 0, max(equipment.fleet.initial_ages))
        slowness = _slowness(plan, plan.equipment.index(typical))
        for replication in range(4 if has_draws else 1):
            history = _History(pilot, typical, replication)
            found.scales += [TimeScale(time * slowness, cause) for time, cause in history.scales()]
        found.periods += history.periods()
        found.job_rates |= history.job_rates()
    found.scales += _of_logistics(plan, found.job_rates)
    return found


def _without_tasks_never_due(scenario: Scenario) -> Scenario:
    """Such a task sets no time scale. One that another task refers to must stay."""
    paths = [path for path, job in scenario.jobs().items() if isinstance(job, Task) and is_never_due(job.when)]
    with suppress(InputError):
        return scenario.with_values(dict.fromkeys(paths))
    return scenario


def _slowness(plan: Plan, equipment: int) -> float:
    """How many times as long as a pilot unit a unit takes to wear, since it stands by or shares a load."""
    factor = 1.0
    for block in (block for block in plan.diagram.blocks if equipment in plan.diagram.equipment_within(block)):
        factor *= block.size / block.running
        factor /= min(block.paces[-1], 1.0) if block.paces and block.paces[-1] else 1.0
    return factor


class _Series:
    """One quantity of a pilot unit, such as a mode's age, as it was just before each job."""

    def __init__(self, key: str, what: str) -> None:
        self.key, self.what = key, what
        self.times: list[float] = []
        self.values: list[float] = []
        self.scale: float | None = None
        """Its time scale, if it had settled at the last look."""

    def add(self, time: float, value: float) -> None:
        self.times.append(time)
        self.values.append(value)

    def look(self, now: float, at_least: float = 0.0) -> None:
        """Take it as settled if it has stopped growing, and the history is many times as long as it took to rise."""
        self.scale = None
        gaps = [later - earlier for earlier, later in zip([0.0, *self.times], self.times, strict=False)]
        areas = [0.0, *accumulate(map(mul, gaps, self.values))]
        quarter, half = (bisect_left(self.times, now * share) for share in (0.25, 0.5))
        if not 0 < quarter < half < len(self.times):
            return
        before = (areas[half] - areas[quarter]) / (self.times[half - 1] - self.times[quarter - 1])
        after = (areas[-1] - areas[half]) / (self.times[-1] - self.times[half - 1])
        pairs = zip(self.times, self.values, strict=True)
        rise = next((time for time, value in pairs if value >= 0.63 * after - 1e-9), now)
        if after <= _GROWTH * before + 1e-9 and 8 * max(rise, at_least) <= now:
            self.scale = max(rise, at_least)


class _History:
    """One history of a pilot unit, which is made longer until all of its wear has settled."""

    def __init__(self, pilot: PilotUnit, typical: EquipmentPlan, replication: int) -> None:
        self._unit, self._plan, self._now = pilot.unit, typical, 0.0
        plan, self._scales = typical, list[TimeScale]()
        self._reference_ages, self._first_hazards = dict[int, float](), dict[int, float]()
        self._done: list[list[float]] = [[] for _ in plan.jobs]
        self._ages: dict[int, tuple[_Series, _Series]] = {}
        self._kept_ages: dict[int, _Series] = {}
        """By mode, the age that its last job left. Its growth shows at once, however long the next life is."""
        self._formula_scales: list[TimeScale] = []
        for number, mode in enumerate(plan.modes):
            path = plan.prefix + plan.scenario.mode_path(mode)
            if _keeps_its_age(plan, number):
                age = age_of_levelling_off(mode.intensity, path)
                self._scales.append(TimeScale(age / 8, f"the levelling off of {path}.intensity"))
            elif _has_memory(plan, number):
                self._ages[number] = _Series(path, "virtual age"), _Series(path, "intensity")
                self._kept_ages[number] = _Series(path, "virtual age")
        self._prices = {
            job.index: _Series(job.path, "cost or duration")
            for job in pilot.unit.type.plan.jobs
            if varying_in((job.spec.cost, job.spec.delay, job.spec.duration)) or job.cost.per_time or job.cost.per_age
        }
        self._follow(pilot.jobs(replication))

    def _follow(self, jobs: Iterator[JobPlan | None]) -> None:
        unit, next_look, last = self._unit, _FIRST_LOOK, None
        for count, job in enumerate(jobs):
            if last is not None and last.index in self._prices and unit.job.type.index == last.index:
                self._prices[last.index].add(unit.order.raised, self._price_of_last_job())
            if job is None:
                return
            last, self._now = job, unit.clock.now
            self._done[job.index].append(self._now)
            for number, (ages, intensities) in self._ages.items():
                if number in job.reschedules or count % (next_look // _FIRST_LOOK) == 0:
                    mode = unit.modes[number]
                    if _age_matters(self._plan, number):
                        ages.add(self._now, mode.age())
                        self._kept_ages[number].add(self._now, max(mode.wear.age - mode.wear.uptime, 0.0))
                    intensities.add(self._now, self._change_in_intensity(number))
            if count == next_look:
                next_look *= 2
                if self._has_settled(count):
                    return

    def _change_in_intensity(self, mode: int) -> float:
        """By what factor, less 1, the mode's intensity at a fixed age is above or below what it was at first."""
        wear = self._unit.modes[mode].wear
        age = self._reference_ages.setdefault(mode, wear.baseline.typical_time())
        hazard = max(wear.multiplier * wear.baseline.hazard(0.0, age) + wear.addition * age, 1e-30)
        ratio = min(hazard, 1e100) / self._first_hazards.setdefault(mode, min(hazard, 1e100))
        # An intensity that an addition has cancelled for a while is no further from settling than one that is doubled.
        return max(ratio, 1 / ratio if hazard > 1e-30 else 2.0) - 1

    def _price_of_last_job(self) -> float:
        job, order = self._unit.job.type, self._unit.order
        is_priced = self._unit.type.plan.has_details and not job.cost.is_flat
        price = order.costs.price if is_priced else job.cost.fixed.draw(self._unit.job.costs)
        return price + order.ended - order.raised

    def _has_settled(self, jobs: int) -> bool:
        for number, (ages, intensities) in self._ages.items():
            # The oldest age is how long a mode remembers, even if its first life was short.
            ages.look(self._now, max(ages.values, default=0.0) / self._plan.pace / 2)
            intensities.look(self._now)
            self._kept_ages[number].look(self._now)
            if len(self._done[self._plan.repairs[number].index]) >= _MOST_FAILURES:
                self._refuse([each for each in self._of_mode(number) if each.scale is None], jobs)
        for series in self._prices.values():
            series.look(self._now)
        watched = [each for number in self._ages for each in self._of_mode(number)]
        watched += [series for series in self._prices.values() if len(series.times) >= _FIRST_LOOK / 4]
        unsettled = [series for series in watched if series.scale is None]
        if jobs >= _MOST_JOBS:
            self._refuse(unsettled, jobs)
        elif unsettled or not all(map(self._has_shown_its_spacing, self._plan.tasks)):
            return False
        return self._has_seen_its_formulas_change(jobs)

    def _of_mode(self, number: int) -> list[_Series]:
        ages, intensities = self._ages[number]
        return [ages, self._kept_ages[number], intensities] if _age_matters(self._plan, number) else [intensities]

    def _has_seen_its_formulas_change(self, jobs: int) -> bool:
        """Whether the history is past the last change of each formula, or is as long as it may be."""
        factors = dict(self._last_changes(jobs))
        self._formula_scales = [
            TimeScale(self._now * each / 8, f"the changes of {key}") for key, each in factors.items()
        ]
        if jobs < _MOST_JOBS and any(1 < factor < math.inf for factor in factors.values()):
            return False
        for key in (key for key, factor in factors.items() if factor == math.inf):
            raise InputError(
                f"run.horizon: is 'long_run', but {key} keeps changing as time goes on, so there is no long run. Add a"
                " replacement, or give the horizon a time. If it does settle, give run.warm_up and run.window."
            )
        return True

    def _last_changes(self, jobs: int) -> Iterator[tuple[str, float]]:
        """For each formula that reads a clock or a count which nothing resets, `last_change_of_formula`."""
        plan, scope = self._plan, self._unit.type.scope
        is_renewed = any(job.renews and self._done[job.index] for job in plan.jobs)
        # A variable that jobs set may hold a time, and so move on with the clock.
        assigned = {name for job in plan.jobs for name in job.spec.set}
        for job in self._unit.jobs:
            growing = {"now"} if is_renewed else {"now", "t", "n", "failures", "failed"}
            growing |= {"age"} if any(_keeps_its_age(plan, number) for number in job.type.plan.modes) else set()
            for place, formula in varying_in(job.type.plan.spec):
                if (
                    job.formulas
                    and formula.names & growing
                    and not formula.names & assigned
                    and "set" not in place.keys
                ):
                    job.formulas.show(max(job.number(), 1.0))
                    values = {"baseline": scope.baseline_at, "cumulative": scope.cumulative_at}
                    numbers = {name: scope.node_for(name).value() for name in formula.names - values.keys()}
                    factor = last_change_of_formula(formula, {**values, **numbers}, formula.names & growing, jobs)
                    yield f"{job.type.plan.path}.{place.path}", factor

    def _refuse(self, unsettled: list[_Series], jobs: int) -> None:
        if unsettled:
            raise InputError(
                f"run.horizon: is 'long_run', but the {unsettled[0].what} of [{unsettled[0].key}] is still changing"
                f" after {jobs:,} jobs, so there seems to be no long run. Add a replacement, or a task that renews it;"
                " or give the horizon a time. If it does settle, give run.warm_up and run.window."
            )

    def _has_shown_its_spacing(self, task: JobPlan) -> bool:
        assert task.schedule is not None
        trigger = self._plan.schedules[task.schedule].trigger
        if isinstance(trigger, CountingFailures):
            return len(self._done[task.index]) >= 3 or getattr(task.spec, "only_if", None) is not None
        last_date = trigger.times[-1] if isinstance(trigger, AtTimes) else getattr(trigger, "first", None) or 0.0
        interval = trigger_traits(getattr(self._plan.schedules[task.schedule].tasks[0].spec, "when")).interval  # noqa: B009
        turns = max(4 * task.period, getattr(trigger, "count", None) or 0)
        return not self._now < 2 * (last_date + turns * interval / self._plan.pace)

    def _spacing(self, job: JobPlan) -> float:
        times = self._done[job.index]
        return (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 0.0

    def scales(self) -> list[TimeScale]:
        plan, scales = self._plan, [*self._scales, *self._formula_scales, *self._of_long_lives()]
        for series in (*(each for number in self._ages for each in self._of_mode(number)), *self._prices.values()):
            scales.append(TimeScale(series.scale or 0.0, f"the {series.what} of [{series.key}]"))
        for task in (task for task in plan.tasks if self._done[task.index] and not task.follows_finding):
            times = self._done[task.index]
            # A task whose turns have run out must be over before the window begins.
            ended = times[-1] / 4 if times[-1] < self._now / 2 else 0.0
            scales.append(TimeScale(max(self._spacing(task), times[0] / 4, ended), f"the interval of {task.path}"))
        for job in (job for job in plan.jobs if job.renews and _remembers_when_new(plan)):
            scales.append(TimeScale(self._spacing(job), f"the time between two of {job.path}"))
        return scales

    def _of_long_lives(self) -> Iterator[TimeScale]:
        """The time scales of the modes whose lives nothing cuts short. A pilot run seldom sees their longest."""
        plan = self._plan
        for number, (ages, _) in self._ages.items():
            others = [job for job in _jobs_on(plan, number) if job.failed_mode != number and self._done[job.index]]
            is_cut_short = any(not is_minimal(job.effect) for job in others)
            if is_cut_short or plan.modes[number].degradation or not _age_matters(plan, number):
                continue
            age = length_of_long_lives(self._unit.modes[number].wear.baseline)
            yield TimeScale(age / plan.pace / 8 if age < math.inf else 0.0, f"the longest lives of [{ages.key}]")

    def periods(self) -> list[float]:
        triggers = [(task, self._plan.schedules[task.schedule or 0].trigger) for task in self._plan.tasks]
        fixed = [
            task.period * traits.interval
            for task, trigger in triggers
            if (traits := trigger_traits(trigger)).has_fixed_dates and traits.interval > 0
        ]
        return fixed + [self._spacing(task) for task, _ in triggers if task.renews and self._spacing(task)]

    def job_rates(self) -> dict[str, float]:
        units, now = self._plan.fleet.units, self._now or math.inf
        return {job.path: units * len(self._done[job.index]) / now for job in self._plan.jobs}


def _jobs_on(plan: EquipmentPlan, mode: int) -> list[JobPlan]:
    return [job for job in plan.jobs if mode in job.changes]


def _keeps_its_age(plan: EquipmentPlan, number: int) -> bool:
    """Whether nothing ever changes a mode's age or its intensity."""
    mode = plan.modes[number]
    is_changed = any(job.spec.sets_wear or not is_minimal(job.effect) for job in _jobs_on(plan, number))
    return not (is_changed or mode.degradation or varying_in(mode.intensity))


def _has_memory(plan: EquipmentPlan, number: int) -> bool:
    """Whether a mode's past has a bearing on its future, as it has unless its intensity is constant."""
    mode = plan.modes[number]
    if mode.degradation or varying_in(mode.intensity) or plan.formulas.names & {"age", "multiplier", "addition"}:
        return True
    is_constant = isinstance(mode.intensity, Monotone) and mode.intensity.trend() == 0
    by_age = mode.major and isinstance(mode.major.probability, ProbabilityTable)
    changes = any(job.spec.sets_wear or not changes_age_alone(job.effect) for job in _jobs_on(plan, number))
    return bool(not is_constant or by_age or changes)


def _age_matters(plan: EquipmentPlan, number: int) -> bool:
    """Whether anything depends on a mode's age. A rate that is drawn for each unit does not."""
    mode = plan.modes[number]
    by_age = mode.major and isinstance(mode.major.probability, ProbabilityTable)
    return bool(not isinstance(mode.intensity, Constant) or by_age or "age" in plan.formulas.names)


def _remembers_when_new(plan: EquipmentPlan) -> bool:
    """Whether anything but the age starts again with each new unit."""
    counts = any(trigger_traits(schedule.trigger).has_limited_turns for schedule in plan.schedules)
    return counts or plan.has_formulas or any(job.cost.per_time or job.effect.reads - {"uptime"} for job in plan.jobs)


def _of_logistics(plan: Plan, rates: dict[str, float]) -> Iterator[TimeScale]:
    """The time scales of outages, queues, stocks, shifts, charters, weather and hidden failures."""
    for job in plan.jobs:
        equipment, pool = plan.equipment_of(job), job.pool
        if equipment.has_durations:
            work = (_felt_length(job.spec.duration) + _felt_length(pool.travel)) / pool.share_open
            queue = max(plan.units / pool.count, 1.0) if pool.count else 1.0
            own = [(rates[each.path], average(each.spec.duration)) for each in plan.jobs if each.pool is pool]
            load = sum(rate * (time + average(pool.travel)) for rate, time in own) / pool.share_open
            # A queue can hold every unit, but one that is lightly loaded is short.
            if pool.count and load < pool.count:
                queue = min(queue, 1 / (1 - math.sqrt(load / pool.count)) ** 2)
            yield TimeScale(_felt_length(job.spec.delay) + work * queue, f"the outages of {job.path}")
            yield TimeScale(pool.shift.period if pool.shift else 0.0, f"the shift of {pool.path}")
        mode = equipment.modes[job.failed_mode or 0]
        if job.event == "failure" and mode.defect and not varying_in(mode.defect):
            yield TimeScale(_felt_length(mode.defect.delay), f"the delay of the defects before {job.path}")
        if job.is_hidden:
            yield TimeScale(_time_hidden(plan, job), f"the wait until {job.path} is found to be needed")
    for pool in plan.pools:
        yield TimeScale(pool.bad_weather, f"the bad weather of {pool.path}")
        rate = sum(rates[job.path] for job in plan.jobs if job.pool is pool)
        if (call_out := pool.call_out) and rate:
            # Units that wait fail no more, so the last of the jobs that it waits for may be slow to come.
            slowness = plan.units / max(plan.units - call_out.after + 1, 1)
            gathering = min((call_out.after - 1) * slowness / rate, call_out.at_latest or math.inf)
            yield TimeScale(gathering + _felt_length(call_out.lead_time) + call_out.stay, f"a charter of {pool.path}")
    for number, stock in enumerate(plan.stocks):
        demand = sum(rates[job.path] for job in plan.jobs if number in job.stocks)
        surplus = max(stock.stock - stock.reorder_at - 1, stock.order_quantity - 1)
        yield TimeScale(_felt_length(stock.lead_time), f"the lead time of {stock.path}")
        yield TimeScale(surplus / demand if demand else 0.0, f"the time between two orders of {stock.path}")
    for block in (block for block in plan.diagram.blocks if block.standby and len(block.equipment) > 1):
        for equipment in (plan.equipment[number] for number in block.equipment):
            rate = sum(rates[job.path] for job in equipment.jobs if not job.online) / equipment.fleet.units
            yield TimeScale(1 / rate if rate else 0.0, f"the time for which {equipment.prefix[:-1]} stays on duty")


def _felt_length(time: float | Distribution) -> float:
    """The mean length of the one that is in progress at a random moment, which a long tail makes far above the mean."""
    mean = average(time)
    return mean + variance(time) / mean if mean else 0.0


def _time_hidden(plan: Plan, job: JobPlan) -> float:
    """How long a hidden failure lasts. Refuses one that nothing would ever find or clear."""
    time, equipment = longest_hidden(plan, job, math.inf), plan.equipment_of(job)
    if time < math.inf:
        return time
    ends_it = [each for each in equipment.jobs if each.failed_mode != job.failed_mode and job.failed_mode in each.modes]
    if not ends_it and plan.equipment_number(job) not in plan.diagram.standby:
        raise InputError(
            f"run.horizon: is 'long_run', but nothing finds the hidden failure of {job.path}, so in the long run its"
            " unit is always down. Add an inspection, or give the horizon a time."
        )
    return 0.0
