"""The event rules for a unit that shares nothing with others, applied to every lane at once.

`operate` takes each lane to its next failure or task, and `do_job` does the job that is needed there.
`simulation/unit/unit.py` has the same rules for one unit at a time.
"""

from functools import reduce
from typing import Any

from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import (
    INF,
    TOLERANCE,
    Real,
    every,
    is_just,
    maximum,
    minimum,
    negate,
    some,
    where,
)
from pmsim.model.policy.jobs import Major, ProbabilityTable
from pmsim.simulation.engines.vectorised.conditional_expectation import expect_failures, record_failure, record_penalty
from pmsim.simulation.engines.vectorised.failure_modes import FailureMode, plus
from pmsim.simulation.engines.vectorised.schedule_state import ScheduleState
from pmsim.simulation.engines.vectorised.statistics import Statistics, WorkOrder
from pmsim.simulation.engines.vectorised.timetable import next_task, repair_deadline, settle_turns
from pmsim.simulation.engines.vectorised.unit_arrays import UnitArrays
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.limits import check_effect, never_advances, never_ends, not_a_number


class Unit(UnitArrays):
    """One repairable item in every lane, with the rules by which it operates, fails and is worked on."""

    def __init__(
        self, plan: EquipmentPlan, seed: int, replication: Any, number: Any, age: Real, statistics: Statistics
    ) -> None:
        super().__init__(plan, seed, replication, number, age, statistics)
        self._restart_counts()
        for mode in self.modes:
            mode.draw_hazard(self.streams)
            self._schedule_failure(mode)
        for schedule in plan.schedules:
            ScheduleState(self, schedule).draw_lateness(True)

    def next_failure(self) -> tuple[Real, Any]:
        """The operating time to the next failure, and the index of that mode's repair."""
        span: Real = None
        for mode, repair in zip(self.modes, self.plan.repairs, strict=True):
            left = (
                mode.time_to_failure
                if is_just(mode.since_update, 0.0)
                else maximum(mode.time_to_failure - mode.since_update, 0.0)
            )
            if span is None:
                span, job = left, repair.index
            else:
                span, job = minimum(left, span), where(left < span, repair.index, job)
        return span, job

    def operate(self) -> None:
        """Operate until a failure, a task or the horizon, and set `job` to the job that is needed then."""
        stop, task = next_task(self)
        span, repair = self.next_failure()
        failure = self.now + span
        fails = (failure <= stop) & (failure < self.horizon) if self.plan.schedules else failure < stop
        if every(fails):
            self.job = repair
        else:
            if self.plan.cycle and some((stop == INF) & (failure == INF)):
                raise never_ends(self.plan)
            if some(failure != failure):
                raise not_a_number(self.plan)
            if some(fails):
                span, failure = minimum(span, stop - self.now), minimum(failure, stop)
                self.job = task + fails * (repair - task)
            else:
                span, failure, self.job = stop - self.now, stop, task
        self._age(span)
        self.now = failure
        if self.plan.majors or self.plan.failure_count_schedules:
            self._classify_failures()

    def _age(self, span: Real) -> None:
        if self.plan.conditioned:
            expect_failures(self, span)
        for mode in self.modes:
            mode.since_update = plus(mode.since_update, span)
        for index in self.plan.uptime_schedules:
            self.counters[index].uptime = plus(self.counters[index].uptime, span)

    def _classify_failures(self) -> None:
        """Report each failure to the triggers that count failures, and draw whether it is major."""
        for number, repair in enumerate(self.plan.repairs):
            failed = self.job == repair.index
            if not some(failed):
                continue
            for schedule in self.plan.failure_count_schedules:
                if number in schedule.watched:
                    self.counters[schedule.index].failures = self.counters[schedule.index].failures + failed
                    self.last_failure = where(failed, self.now, self.last_failure)
            if (major := self.plan.majors.get(number)) and isinstance(major.spec, Major):
                mode = self.modes[number]
                chance = major.spec.probability_at(mode.age + mode.time_to_failure)
                is_major = failed & (self.streams.uniform(f"mode {number}/severity", failed) < chance)
                self.job = where(is_major, major.index, self.job)

    def _raise_job(self, job: JobPlan) -> WorkOrder:
        """Open the work order, count the job, charge its price, and use up its turn."""
        plan, now, delay, duration = self.plan, self.now, job.spec.delay, job.spec.duration
        if not isinstance(delay, float):
            delay = self.draw(delay, job.stream + "/delay")
        if not isinstance(duration, float):
            duration = self.draw(duration, job.stream + "/duration")
        if job.takes_time:
            order = WorkOrder(job, now, plus(now, delay), duration, 0.0)
        else:
            order = WorkOrder(job, now, now, 0.0, plus(delay, duration))
        if job.failed_mode is not None:
            # The drawn time is used as it is, because it can be far below the rounding of the calendar time.
            self.modes[job.failed_mode].since_update = self.modes[job.failed_mode].time_to_failure
        if "chance" in job.effect.reads:
            order.chance = self.streams.uniform(job.stream + "/effect")
        self.statistics.add(job.count_statistic, 1.0)
        if job.flat_cost is None:
            self._charge(order, duration)
        else:
            order.fixed_cost = job.cost.fixed
        if job.path in plan.conditioned:
            record_failure(self, order, delay, duration)
        if job.schedule is not None:
            through = now * (1 + TOLERANCE)
            order.finished_schedules = (
                settle_turns(self, job, through) if plan.tasks_may_clash else [(plan.schedules[0], True)]
            )
            for schedule, lanes in order.finished_schedules:
                ScheduleState(self, schedule).pass_turn(lanes, through)
        return order

    def _charge(self, order: WorkOrder, duration: Real) -> None:
        job = order.job
        wears = [self._wear_for(order, self.modes[number]) for number in job.modes]
        age = reduce(maximum, [wear.age for wear in wears])
        removed: Real = 0.0
        if job.cost.per_age_removed:
            removed = reduce(maximum, [wear.age - job.effect.apply(wear).age for wear in wears], 0.0)
        order.fixed_cost = self.draw(job.cost.fixed, job.stream + "/cost")
        cost = job.cost.total(
            order.fixed_cost,
            age_removed=removed,
            age=age,
            since_new=self.now - self.installed_at,
            duration=duration,
        )
        self.statistics.add(job.cost_statistic, self.plan.costs.present_value(cost, self.now))

    def _wear_for(self, order: WorkOrder, mode: FailureMode) -> Wear:
        """A mode's present wear, with the fields that tell an effect about this job."""
        wear, reads = mode.current_wear(), order.job.effect.reads
        if self.plan.tracks_uptime:
            wear.uptime = plus(mode.uptime, mode.since_update)
        if "since_new" in reads:
            wear.since_new = self.now - self.installed_at
        if "count" in reads:
            wear.count = getattr(self, order.job.count_statistic)
        wear.chance = order.chance
        return wear

    def _end_job(self, order: WorkOrder, deadline: Real) -> None:
        """Record the outage and any penalty, and apply the job's effect. A task preempts the job at `deadline`."""
        plan, job = self.plan, order.job
        ended = INF if job.ends_life and not plan.cycle else plus(order.ready, order.duration)
        if job.penalty:
            cost = self.draw(job.penalty.cost, job.stream + "/penalty")
            if job.penalty_path in plan.conditioned:
                record_penalty(self, order, cost)
        if not is_just(deadline, INF):
            order.ready, ended = minimum(order.ready, deadline), minimum(ended, deadline)
        order.ended = ended
        if ended is not order.raised:
            self.statistics.add_outage(plan, order, self.horizon)
            self.now = minimum(ended, self.horizon)
        if job.penalty:
            self.statistics.add_penalty(plan, order, job.penalty.limit, cost, self.horizon)
        if plan.cycle and (job.renews or job.ends_life):
            self.horizon = self.now
        self._apply_effect(order)
        if job.event == "major_failure":
            self.statistics.add("lost_units", self.is_intact)
            self.is_intact = 0.0
        if job.renews:
            self._install_new_unit()
        elif job.schedule is not None:
            for schedule, lanes in order.finished_schedules:
                ScheduleState(self, schedule).end_turn(lanes)
        for schedule in plan.skipping_schedules:
            state, back = ScheduleState(self, schedule), self.now * (1 - TOLERANCE)
            if some(missed := state.due_if("skip", order.raised) < back):
                state.pass_turn(missed, back)

    def do_job(self, job: JobPlan) -> WorkOrder:
        """Do a job from its raising to its end, in every lane of this unit or view."""
        order = self._raise_job(job)
        may_be_cut = job.takes_time and job.event == "failure" and self.plan.preempting_schedules
        self._end_job(order, repair_deadline(self) if may_be_cut else INF)
        return order

    def _apply_effect(self, order: WorkOrder) -> None:
        job, tracks_uptime = order.job, self.plan.tracks_uptime
        before = self._watched_wear(job) if job.may_stall else None
        for number in job.reschedules:
            mode = self.modes[number]
            wear = self._wear_for(order, mode)
            self._record_hazard(number, failed=number == job.failed_mode)
            if number in job.modes:
                wear = job.effect.apply(wear)
                if not job.effect.built_in():
                    check_effect(job.path, wear)
            mode.age, mode.multiplier, mode.addition, mode.since_update = wear.age, wear.multiplier, wear.addition, 0.0
            if tracks_uptime:
                mode.uptime = wear.uptime
            self._schedule_failure(mode)
        if "count" in job.effect.reads:
            setattr(self, job.count_statistic, getattr(self, job.count_statistic) + 1)
        if before:
            self._check_progress(job, before)

    def _record_hazard(self, number: int, *, failed: bool) -> None:
        """Use up a mode's hazard since its last update, and add it to the statistics that the estimator needs."""
        plan, mode = self.plan, self.modes[number]
        used = mode.use_hazard(self.streams, failed=failed, tracked=plan.tracks_hazard)
        if plan.estimator == "control":
            self.statistics.add(f"hazard/{number}", used)
        elif plan.estimator == "rare" and number in plan.majors and (major := mode.spec.major):
            age = mode.age
            if isinstance(major.probability, ProbabilityTable):
                # p at a point drawn uniformly over the stretch's hazard estimates ∫pλ without bias.
                share = self.streams.uniform(f"mode {number}/exposure")
                age = age + minimum(mode.last_wear().span(used * share), mode.since_update)
            exposure = major.probability_at(age) * used
            self.statistics.add("exposure", exposure)
            self.statistics.add("first_exposure", exposure * self.is_intact)

    def _schedule_failure(self, mode: FailureMode) -> None:
        mode.schedule_failure(self.streams, self.horizon - self.now if mode.uses_thinning else INF)

    def _install_new_unit(self) -> None:
        self.installed_at = self.now
        self._restart_counts()
        for schedule in self.plan.schedules:
            ScheduleState(self, schedule).restart()
            if self.plan.tasks_may_clash and not schedule.trigger.outlives_replacement:
                self.overdue = self.overdue & ~schedule.task_bits

    def _restart_counts(self) -> None:
        """Set to zero the count of each job since new. It is an attribute, so that a view can select lanes."""
        for job in self.plan.counted_jobs:
            setattr(self, job.count_statistic, 0.0)

    def _watched_wear(self, job: JobPlan) -> list[Wear]:
        assert job.schedule is not None
        return [self.modes[number].current_wear() for number in self.plan.schedules[job.schedule].watched]

    def _check_progress(self, job: JobPlan, before: list[Wear]) -> None:
        """Refuse a task that is due again at once, if its effect did not lower what its trigger watches."""
        assert job.schedule is not None
        state = ScheduleState(self, self.plan.schedules[job.schedule])
        # A task that is still overdue may yet bring the unit below the trigger's level.
        progress = self.overdue != 0
        for old, new in zip(before, self._watched_wear(job), strict=True):
            progress = progress | (old.age - new.age > TOLERANCE * maximum(self.now, old.age))
            if state.schedule.depends_on != "age":
                progress = progress | (new.addition < old.addition) | (new.multiplier < old.multiplier)
        if not every(progress) and some(negate(progress) & (state.due() <= self.now * (1 + 4 * TOLERANCE))):
            raise never_advances(job)

    def close(self) -> None:
        """End the replication: record the hazard since each mode's last event."""
        if self.plan.estimator != "plain":
            for number in range(len(self.modes)):
                self._record_hazard(number, failed=False)
