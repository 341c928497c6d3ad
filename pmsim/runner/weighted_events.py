"""The events that even a safety function's weighted run sees too seldom. That run does not count them."""

import numpy as np

from pmsim.engines.pfd import tilted
from pmsim.plan.jobs import JobPlan
from pmsim.plan.plan import Plan
from pmsim.results.moments import Vector
from pmsim.results.rarity import ENOUGH, Impact, RareEvent
from pmsim.runner.plant_events import longest_wait
from pmsim.runner.shortages import Counts
from pmsim.runner.system_outages import JobLoad, OutageModel


class WeightedEvents:
    """Those of one run. `jobs` are those of a replication, and `planned` those of them that come by the clock."""

    def __init__(self, plan: Plan, model: OutageModel, jobs: JobLoad, planned: JobLoad, replications: int) -> None:
        self._plan, self._model, self._jobs, self._planned = plan, model, jobs, planned
        self._replications = replications
        tilts = tilted(plan).tilts or {}
        self._tilts = {
            job.path: tilts.get(plan.kind_of(job).repairs[job.failed_mode].path, 1.0)
            for job in plan.jobs
            if job.failed_mode is not None
        }

    def _event(self, path: str, due: float, downtime: float, losses: float) -> list[RareEvent]:
        """An event that the weighted run is `due` so often, with the downtime and losses that it adds to the means."""
        if due >= ENOUGH or not (downtime > 0 or losses > 0):
            return []
        horizon = self._plan.horizon
        totals = {"pfd_weighted": downtime / horizon, "loss_rate_weighted": losses / horizon}
        totals |= dict.fromkeys(("losses_weighted", "any_loss_weighted"), losses)
        # Each that is seen stands for an equal part of the total; if none is, all of it is missing.
        due = max(due, 1.0)
        moves = {name: total * self._replications / due for name, total in totals.items()}
        impacts = {name: Impact(move, move**2) for name, move in moves.items()}
        return [RareEvent(path, 0, due, self._replications, impacts, is_counted=False)]

    def of_job(self, job: JobPlan, event: RareEvent) -> list[RareEvent]:
        """What a rare job does by itself, or while other units may have failed unnoticed."""
        plan, rate = self._plan, self._jobs.counts[job.path]
        if not plan.diagram.has_system:
            weight = losses = 1 / plan.units
        elif plan.stops_system(job):
            weight = losses = 1.0
        else:
            weight, losses = self._model.importance(self._jobs.counts, plan.kind_number(job)), 0.0
        outage = event.impacts.get("downtime", Impact()).mean + longest_wait(plan, job)
        if _is_counted_by_chance(plan, job):
            outage = 0.0
        due = rate * self._tilts.get(job.path, 1.0) * self._replications
        return self._event(job.path, due, rate * weight * outage, rate * losses * (job.failed_mode is not None))

    def overlaps(self) -> list[RareEvent]:
        """Losses by several jobs at once. Each sort is an event of its own, so that a common one hides no other."""
        plan = self._plan
        left_out = {job.path for job in plan.jobs if plan.stops_system(job)}
        left_out |= {task.path for task in plan.tasks if not task.takes_time}
        hidden, tasks = {job.path for job in plan.jobs if job.is_hidden}, {task.path for task in plan.tasks}
        counts: Counts = {path: count * self._tilts.get(path, 1.0) for path, count in self._jobs.counts.items()}
        likelier = self._model.load_of(counts)

        def totals(without: set[str]) -> Vector:
            """The losses and the downtime of a replication, and the losses in the whole weighted run."""
            real, weighted = (
                self._model.outages(jobs, self._planned, left_out | without, with_hidden=True)
                for jobs in (self._jobs, likelier)
            )
            return np.array([real.counts.sum(), real.times.sum(), weighted.counts.sum() * self._replications])

        evident, of_failures, known, every = totals(hidden | tasks), totals(tasks), totals(hidden), totals(set())
        events = []
        # PFDavg counts a hidden failure by its chance, so it lacks no overlap that has one.
        for part, has_hidden in (
            (evident, False),
            (known - evident, False),
            (of_failures - evident, True),
            (every - of_failures - known + evident, True),
        ):
            losses, downtime, due = np.maximum(part, 0.0).tolist()
            events += self._event("system.overlap", due, 0.0 if has_hidden else downtime, losses)
        return events


def _is_counted_by_chance(plan: Plan, job: JobPlan) -> bool:
    if job.failed_mode is None or job.event != "failure" or plan.kind_number(job) in plan.diagram.shared_kinds:
        return False
    mode = plan.kind_of(job).modes[job.failed_mode]
    return mode.hidden and not (mode.defect or mode.degradation)
