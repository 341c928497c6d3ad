"""The event rules for a unit that shares nothing, for arrays of lanes. `unit/unit.py` has them in plain form.

A field is always assigned, never changed in place: that is how a view of some lanes knows what to write back.
"""

from functools import partial, reduce
from typing import Any

from pmsim.model.distributions import Distribution
from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import (
    INF,
    TOLERANCE,
    Flag,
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
from pmsim.simulation.engines.vectorised.conditional_expectation import expect_failures, meet_failure, meet_penalty
from pmsim.simulation.engines.vectorised.failure_modes import Mode, plus
from pmsim.simulation.engines.vectorised.quantile_tables import quantile
from pmsim.simulation.engines.vectorised.random_streams import Streams, advance, stream_start, to_uniform, unit_key
from pmsim.simulation.engines.vectorised.schedule_state import Turns, Watch
from pmsim.simulation.engines.vectorised.statistics import Tally, Ticket
from pmsim.simulation.engines.vectorised.task_sets import TaskSet, per_lane
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import NO_JOB, JobPlan, SchedulePlan
from pmsim.simulation.plan.limits import check_effect, never_advances, never_ends, not_a_number


class Unit:
    """In every lane, one unit of one replication."""

    def __init__(self, plan: EquipmentPlan, seed: int, replication: Any, number: Any, age: Real, tally: Tally) -> None:
        self.plan, self.replication, self.number = plan, replication, number
        self.streams = Streams(unit_key(seed, replication, number), plan.stream_names)
        self.tally = tally
        self.now: Real = 0.0
        self.horizon: Real = plan.horizon
        """In a cycle it is infinite until the cycle ends."""
        self.repair_cutoff: Real = INF
        """When a repair raised in the present run would be cut short. It is kept only for conditioned events."""
        self.born: Real = 0.0
        self.last_failure: Real = 0.0
        self.intact: Real = 1.0
        """1 until the first major failure, then 0."""
        self.job: Any = NO_JOB
        self.owed: TaskSet = 0
        """The tasks that fell due with one that went first."""
        self.modes = [Mode(spec, n, age, _draw_prior(plan, n, seed, replication)) for n, spec in enumerate(plan.modes)]
        self.turns = [Turns() for _ in plan.schedules]
        self._restart_counts()
        for mode in self.modes:
            mode.draw_budget(self.streams)
            self._arm(mode)
        for schedule in plan.schedules:
            Watch(self, schedule).draw_lateness(True)

    def draw(self, amount: float | Distribution, purpose: str, lanes: Flag = True) -> Real:
        return amount if isinstance(amount, float) else quantile(amount, self.streams.uniform(purpose, lanes))

    def next_task(self) -> tuple[Real, Any]:
        """When the next task is raised if nothing fails first, and which; failing that, the horizon and no job."""
        schedules = self.plan.schedules
        if not schedules:
            return self.horizon, NO_JOB
        if self.plan.tasks_may_clash:
            time, job = self._next_of_several()
        else:
            watch = Watch(self, schedules[0])
            time, job = maximum(watch.due(), self.now), watch.owner()
        in_time = time < self.horizon * (1 - TOLERANCE)
        return (time, job) if every(in_time) else (where(in_time, time, self.horizon), where(in_time, job, NO_JOB))

    def _next_of_several(self) -> tuple[Real, Any]:
        watches = [Watch(self, schedule) for schedule in self.plan.schedules]
        dues = [watch.due() for watch in watches]
        time = where(self.owed != 0, self.now, maximum(reduce(minimum, dues), self.now))
        arrived = [due <= time * (1 + TOLERANCE) for due in dues]
        to_do = per_lane(self.plan.precedence.to_do, self._tasks_due(watches, arrived))
        # Tasks that are owed go before any that has fallen due since, or one long task could keep the unit to itself.
        overdue = to_do & self.owed
        return time, per_lane(self.plan.first_listed, where(overdue != 0, overdue, to_do))

    def _tasks_due(self, watches: list[Watch], arrived: list[Flag]) -> TaskSet:
        tasks = self.owed
        for watch, lanes in zip(watches, arrived, strict=True):
            if some(lanes):
                tasks = tasks | watch.turn() * (lanes & negate(watch.begun()))
        return tasks

    def next_failure(self) -> tuple[Real, Any]:
        """The operating time to the next failure, and its mode's repair."""
        span: Real = None
        for mode, repair in zip(self.modes, self.plan.repairs, strict=True):
            left = mode.wait if is_just(mode.aged, 0.0) else maximum(mode.wait - mode.aged, 0.0)
            if span is None:
                span, job = left, repair.index
            else:
                span, job = minimum(left, span), where(left < span, repair.index, job)
        return span, job

    def operate(self) -> None:
        """Run until a failure, a task or the horizon, and note in `job` which it was."""
        stop, task = self.next_task()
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
            mode.aged = plus(mode.aged, span)
        for index in self.plan.uptime_schedules:
            self.turns[index].uptime = plus(self.turns[index].uptime, span)

    def _classify_failures(self) -> None:
        for number, repair in enumerate(self.plan.repairs):
            failed = self.job == repair.index
            if not some(failed):
                continue
            for schedule in self.plan.failure_count_schedules:
                if number in schedule.watched:
                    self.turns[schedule.index].failures = self.turns[schedule.index].failures + failed
                    self.last_failure = where(failed, self.now, self.last_failure)
            if (major := self.plan.majors.get(number)) and isinstance(major.spec, Major):
                mode = self.modes[number]
                chance = major.spec.probability_at(mode.age + mode.wait)
                severe = failed & (self.streams.uniform(f"mode {number}/severity", failed) < chance)
                self.job = where(severe, major.index, self.job)

    def repair_deadline(self) -> Real:
        """When a task will cut short the repair raised just now; inf if none will."""
        time = reduce(
            minimum, [Watch(self, each).due_if("preempt", self.now) for each in self.plan.preempting_schedules], INF
        )
        return where(time < self.horizon * (1 - TOLERANCE), maximum(time, self.now), INF)

    def _begin(self, job: JobPlan) -> Ticket:
        """Raise a job: count it, book its cost, and use up the turns that it settles."""
        plan, now, delay, duration = self.plan, self.now, job.spec.delay, job.spec.duration
        if not isinstance(delay, float):
            delay = self.draw(delay, job.stream + "/delay")
        if not isinstance(duration, float):
            duration = self.draw(duration, job.stream + "/duration")
        if job.takes_time:
            ticket = Ticket(job, now, plus(now, delay), duration, 0.0)
        else:
            ticket = Ticket(job, now, now, 0.0, plus(delay, duration))
        if job.failed_mode is not None:
            # Exactly the time that was drawn, which can be far below the calendar's rounding.
            self.modes[job.failed_mode].aged = self.modes[job.failed_mode].wait
        if "chance" in job.effect.reads:
            ticket.chance = self.streams.uniform(job.stream + "/effect")
        self.tally.add(job.count_statistic, 1.0)
        if job.flat_cost is None:
            self._book_cost(ticket, duration)
        else:
            ticket.fixed_cost = job.cost.fixed
        if job.path in plan.conditioned:
            meet_failure(self, ticket, delay, duration)
        if job.schedule is not None:
            through = now * (1 + TOLERANCE)
            ticket.turns_used = self._settle(job, through) if plan.tasks_may_clash else [(plan.schedules[0], True)]
            for schedule, lanes in ticket.turns_used:
                Watch(self, schedule).pass_turn(lanes, through)
        return ticket

    def _settle(self, job: JobPlan, through: Real) -> list[tuple[SchedulePlan, Flag]]:
        """Count the tasks that `job` supersedes, owe the others that are due, and say whose turns are now over."""
        plan = self.plan
        watches = [Watch(self, schedule) for schedule in plan.schedules]
        arrived = [watch.schedule.index == job.schedule or watch.due() <= through for watch in watches]
        due = self._tasks_due(watches, arrived)
        settled = per_lane(partial(plan.precedence.settled_by, job.bit), due)
        self.owed = due & ~settled
        for task in plan.tasks:
            superseded = settled & task.bit != 0
            if task is not job and some(superseded):
                self.tally.add(task.superseded_statistic, 1.0 * superseded)
        over = [(each, (settled & each.task_bits != 0) & (self.owed & each.task_bits == 0)) for each in plan.schedules]
        return [(schedule, True if every(lanes) else lanes) for schedule, lanes in over if some(lanes)]

    def _book_cost(self, ticket: Ticket, duration: Real) -> None:
        job = ticket.job
        wears = [self._wear_for(ticket, self.modes[number]) for number in job.modes]
        age = reduce(maximum, [wear.age for wear in wears])
        removed: Real = 0.0
        if job.cost.per_age_removed:
            removed = reduce(maximum, [wear.age - job.effect.apply(wear).age for wear in wears], 0.0)
        ticket.fixed_cost = self.draw(job.cost.fixed, job.stream + "/cost")
        cost = job.cost.total(
            ticket.fixed_cost,
            age_removed=removed,
            age=age,
            since_new=self.now - self.born,
            duration=duration,
        )
        self.tally.add(job.cost_statistic, self.plan.costs.present_value(cost, self.now))

    def _wear_for(self, ticket: Ticket, mode: Mode) -> Wear:
        wear, reads = mode.current(), ticket.job.effect.reads
        if self.plan.tracks_uptime:
            wear.uptime = plus(mode.uptime, mode.aged)
        if "since_new" in reads:
            wear.since_new = self.now - self.born
        if "count" in reads:
            wear.count = getattr(self, ticket.job.count_statistic)
        wear.chance = ticket.chance
        return wear

    def _finish(self, ticket: Ticket, deadline: Real) -> None:
        """End a job, which is cut short at `deadline`."""
        plan, job = self.plan, ticket.job
        ended = INF if job.ends_life and not plan.cycle else plus(ticket.ready, ticket.duration)
        if job.penalty:
            cost = self.draw(job.penalty.cost, job.stream + "/penalty")
            if job.penalty_path in plan.conditioned:
                meet_penalty(self, ticket, cost)
        if not is_just(deadline, INF):
            ticket.ready, ended = minimum(ticket.ready, deadline), minimum(ended, deadline)
        ticket.ended = ended
        if ended is not ticket.raised:
            self.tally.book_downtime(plan, ticket, self.horizon)
            self.now = minimum(ended, self.horizon)
        if job.penalty:
            self.tally.book_penalty(plan, ticket, job.penalty.limit, cost, self.horizon)
        if plan.cycle and (job.renews or job.ends_life):
            self.horizon = self.now
        self._apply_effect(ticket)
        if job.event == "major_failure":
            self.tally.add("lost_units", self.intact)
            self.intact = 0.0
        if job.renews:
            self._renew()
        elif job.schedule is not None:
            for schedule, lanes in ticket.turns_used:
                Watch(self, schedule).end_turn(lanes)
        for schedule in plan.skipping_schedules:
            watch, back = Watch(self, schedule), self.now * (1 - TOLERANCE)
            if some(missed := watch.due_if("skip", ticket.raised) < back):
                watch.pass_turn(missed, back)

    def do(self, job: JobPlan) -> Ticket:
        ticket = self._begin(job)
        may_be_cut = job.takes_time and job.event == "failure" and self.plan.preempting_schedules
        self._finish(ticket, self.repair_deadline() if may_be_cut else INF)
        return ticket

    def _apply_effect(self, ticket: Ticket) -> None:
        job, tracks_uptime = ticket.job, self.plan.tracks_uptime
        before = self._condition(job) if job.may_stall else None
        for number in job.reschedules:
            mode = self.modes[number]
            wear = self._wear_for(ticket, mode)
            self._spend(number, failed=number == job.failed_mode)
            if number in job.modes:
                wear = job.effect.apply(wear)
                if not job.effect.built_in():
                    check_effect(job.path, wear)
            mode.age, mode.multiplier, mode.addition, mode.aged = wear.age, wear.multiplier, wear.addition, 0.0
            if tracks_uptime:
                mode.uptime = wear.uptime
            self._arm(mode)
        if "count" in job.effect.reads:
            setattr(self, job.count_statistic, getattr(self, job.count_statistic) + 1)
        if before:
            self._check_progress(job, before)

    def _spend(self, number: int, *, failed: bool) -> None:
        plan, mode = self.plan, self.modes[number]
        used = mode.spend(self.streams, failed=failed, tracked=plan.tracks_hazard)
        if plan.estimator == "control":
            self.tally.add(f"hazard/{number}", used)
        elif plan.estimator == "rare" and number in plan.majors and (major := mode.spec.major):
            age = mode.age
            if isinstance(major.probability, ProbabilityTable):
                # p at a point drawn evenly over the stretch's hazard estimates ∫pλ without bias.
                share = self.streams.uniform(f"mode {number}/exposure")
                age = age + minimum(mode.settled().span(used * share), mode.aged)
            exposure = major.probability_at(age) * used
            self.tally.add("exposure", exposure)
            self.tally.add("first_exposure", exposure * self.intact)

    def _arm(self, mode: Mode) -> None:
        mode.arm(self.streams, self.horizon - self.now if mode.thinned else INF)

    def _renew(self) -> None:
        self.born = self.now
        self._restart_counts()
        for schedule in self.plan.schedules:
            Watch(self, schedule).restart()
            if self.plan.tasks_may_clash and not schedule.trigger.outlives_replacement:
                self.owed = self.owed & ~schedule.task_bits

    def _restart_counts(self) -> None:
        for job in self.plan.counted_jobs:
            setattr(self, job.count_statistic, 0.0)

    def _condition(self, job: JobPlan) -> list[Wear]:
        assert job.schedule is not None
        return [self.modes[number].current() for number in self.plan.schedules[job.schedule].watched]

    def _check_progress(self, job: JobPlan, before: list[Wear]) -> None:
        """Refuse a task that is due again at once although it changed nothing that could ever end that."""
        assert job.schedule is not None
        watch = Watch(self, self.plan.schedules[job.schedule])
        # A task that is still owed may yet end it.
        progress = self.owed != 0
        for old, new in zip(before, self._condition(job), strict=True):
            progress = progress | (old.age - new.age > TOLERANCE * maximum(self.now, old.age))
            if watch.schedule.depends_on != "age":
                progress = progress | (new.addition < old.addition) | (new.multiplier < old.multiplier)
        if not every(progress) and some(negate(progress) & (watch.due() <= self.now * (1 + 4 * TOLERANCE))):
            raise never_advances(job)

    def close(self) -> None:
        """Add the hazard since the last job to the totals that use it."""
        if self.plan.estimator != "plain":
            for number in range(len(self.modes)):
                self._spend(number, failed=False)


def _draw_prior(plan: EquipmentPlan, number: int, seed: int, replication: Any) -> dict[str, Real]:
    if not plan.modes[number].prior:
        return {}
    key = unit_key(seed, replication, -1)

    def draw(name: str, belief: Distribution) -> Real:
        return quantile(belief, to_uniform(advance(stream_start(key, f"mode {number}/{name}"))))

    return dict(plan.modes[number].draw_parameters(draw))
