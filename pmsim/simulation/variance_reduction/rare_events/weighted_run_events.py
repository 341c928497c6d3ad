"""The events that even a safety function's weighted run sees too seldom. That run does not count them."""

from dataclasses import replace

import numpy as np

from pmsim.results.moments import Vector
from pmsim.results.rare_events import WARN_BELOW, Impact, RareEvent
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.pfd_estimator import biased_plan
from pmsim.simulation.variance_reduction.rare_events.job_bounds import longest_wait, worst_amounts
from pmsim.simulation.variance_reduction.rare_events.outage_model import JobLoad, OutageModel
from pmsim.simulation.variance_reduction.rare_events.shortages import Counts

_SLIGHT = 1e-3
"""The small factor on the rate of evident failures that gives a derivative with respect to that rate."""


class WeightedRunEvents:
    """The events of one weighted run. `jobs` are all a replication's jobs, and `planned` those with fixed dates."""

    def __init__(self, plan: Plan, model: OutageModel, jobs: JobLoad, planned: JobLoad, replications: int) -> None:
        self._plan, self._model, self._jobs, self._planned = plan, model, jobs, planned
        self._replications = replications
        bias_factors = biased_plan(plan).bias_factors or {}
        self._bias_factors = {
            job.path: bias_factors.get(plan.equipment_of(job).repairs[job.failed_mode].path, 1.0)
            for job in plan.jobs
            if job.failed_mode is not None
        }
        self._biased_jobs = model.load_of(_scaled(jobs, self._bias_factors).counts)
        self._no_overlap = {job.path for job in plan.jobs if plan.stops_system(job)}
        self._no_overlap |= {task.path for task in plan.tasks if not task.takes_time}

    def _event(self, path: str, expected: float, downtime: float, losses: float) -> list[RareEvent]:
        """An event that the weighted run expects `expected` times; or no event, if it is common or has no effect.

        `downtime` and `losses` are what it adds to the means of a replication.
        """
        if expected >= WARN_BELOW or not (downtime > 0 or losses > 0):
            return []
        horizon = self._plan.horizon
        totals = {"pfd_weighted": downtime / horizon, "loss_rate_weighted": losses / horizon}
        totals |= dict.fromkeys(("losses_weighted", "any_loss_weighted"), losses)
        # Each occurrence stands for an equal part of the total. If there is none, all of the total is missing.
        expected = max(expected, 1.0)
        changes = {name: total * self._replications / expected for name, total in totals.items()}
        impacts = {name: Impact(change, change**2) for name, change in changes.items()}
        return [RareEvent(path, 0, expected, self._replications, impacts, is_counted=False)]

    def of_job(self, job: JobPlan, event: RareEvent) -> list[RareEvent]:
        """The event of a rare job that takes the function down, by itself or while other units have hidden failures."""
        plan, rate = self._plan, self._jobs.counts[job.path]
        if not plan.diagram.has_system:
            weight = losses = 1 / plan.units
        elif plan.stops_system(job):
            weight = losses = 1.0
        else:
            weight, losses = self._model.importance(self._jobs.counts, plan.equipment_number(job)), 0.0
        outage = event.impacts.get("downtime", Impact()).mean + longest_wait(plan, job)
        if _is_counted_by_chance(plan, job):
            outage = 0.0
        expected = rate * self._bias_factors.get(job.path, 1.0) * self._replications
        return self._event(job.path, expected, rate * weight * outage, rate * losses * (job.failed_mode is not None))

    def overlaps(self) -> list[RareEvent]:
        """The events in which several jobs at once take the function down.

        Each combination of evident failures, hidden failures and tasks is an event of its own, so that a common one
        does not mask a rare one.
        """
        plan = self._plan
        hidden, tasks = {job.path for job in plan.jobs if job.is_hidden}, {task.path for task in plan.tasks}
        evident = {job.path for job in plan.jobs} - hidden - tasks
        of_evident, of_failures = self._totals(hidden | tasks), self._totals(tasks)
        known, every, of_hidden = self._totals(hidden), self._totals(set()), self._totals(tasks | evident)
        # The part that is linear in the rate of evident failures comes from overlaps with just one of them.
        with_one = (self._totals(tasks, dict.fromkeys(evident, _SLIGHT)) - of_hidden) / _SLIGHT
        with_several = np.maximum(of_failures - of_hidden - with_one - of_evident, 0.0)
        events = []
        for part in (of_evident, known - of_evident):
            losses, downtime, expected = np.maximum(part, 0.0).tolist()
            events += self._event("system.overlap", expected, downtime, losses)
        # PFDavg counts hidden failures by their chance, so it needs only the evident ones to be seen.
        for part in (of_hidden, with_one, with_several, every - of_failures - known + of_evident):
            losses, _, expected = np.maximum(part, 0.0).tolist()
            events += self._event("system.overlap", expected, 0.0, losses)
        return events + self._event("system.overlap", self._expected_pairs(evident), float(with_several[1]), 0.0)

    def _totals(self, without: set[str], factors: Counts | None = None) -> Vector:
        """The losses and the downtime from overlaps in a replication, and those losses in the whole weighted run.

        The jobs `without` are left out, and the jobs' rates are multiplied by `factors`.
        """
        real, weighted = (
            self._model.outages(
                _scaled(jobs, factors or {}), self._planned, self._no_overlap | without, with_hidden=True
            )
            for jobs in (self._jobs, self._biased_jobs)
        )
        return np.array([real.counts.sum(), real.times.sum(), weighted.counts.sum() * self._replications])

    def _expected_pairs(self, paths: set[str]) -> float:
        """About how often the weighted run has two of these jobs in progress at once."""
        plan, counts, inside = self._plan, self._biased_jobs.counts, self._plan.diagram.in_system[0]
        jobs = [
            job for job in plan.jobs if job.path in paths - self._no_overlap and plan.equipment_number(job) in inside
        ]
        time = sum(counts[job.path] * worst_amounts(plan, job.path, job, plan.horizon)["time"] for job in jobs)
        return self._replications * sum(counts[job.path] for job in jobs) * time / plan.horizon / 2


def _scaled(jobs: JobLoad, factors: Counts) -> JobLoad:
    return replace(jobs, counts={path: count * factors.get(path, 1.0) for path, count in jobs.counts.items()})


def _is_counted_by_chance(plan: Plan, job: JobPlan) -> bool:
    """Whether PFD sampling counts this job's failure by its probability, so that it need not be seen."""
    if job.failed_mode is None or job.event != "failure" or plan.equipment_number(job) in plan.diagram.shared_equipment:
        return False
    mode = plan.equipment_of(job).modes[job.failed_mode]
    return mode.hidden and not (mode.defect or mode.degradation)
