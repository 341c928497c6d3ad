"""The main loop. At each step every lane does its own next job. A lane leaves the batch at its horizon."""

import numpy as np

from pmsim.model.numerics.elementwise import INF, Flag, every, is_just, some
from pmsim.simulation.engines.vectorised import lanes
from pmsim.simulation.engines.vectorised.curves import CurveCounts
from pmsim.simulation.engines.vectorised.minimal_repairs import only_minimal_repairs, run_minimal_repairs
from pmsim.simulation.engines.vectorised.unit import Unit
from pmsim.simulation.output.histories import Histories, Totals
from pmsim.simulation.plan.jobs import NO_JOB
from pmsim.simulation.plan.limits import check_event_rate
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording, equipment_statistics


def can_run(plan: Plan) -> bool:
    """Whether this backend can run the plan: its units must be independent, and use only what is vectorised."""
    if (
        plan.has_logistics
        or plan.has_formulas
        or any(
            equipment.has_conditions or equipment.replaces_at_failure or equipment.has_residual
            for equipment in plan.equipment
        )
    ):
        return False
    if any("stretches" in job.effect.reads for job in plan.jobs):
        return False
    return not (
        plan.scenario.equipment
        or plan.shares_resources
        or plan.has_interactions
        or plan.unvectorised_paths
        or plan.detailed
    )


def simulate(whole: Plan, seed: int, replications: range, recording: Recording) -> Histories:
    """Simulate these replications as one batch."""
    assert can_run(whole)
    (plan,) = whole.equipment
    # Once it has freed a large array, glibc keeps freed memory. Otherwise it would return and refetch it at every step.
    np.empty(2**21)
    units, curved = plan.fleet.units, range(replications.start, min(replications.stop, recording.curve_replications))
    curves = CurveCounts(curved, recording.curve_step) if curved else None
    totals = _run(lanes.fleet_of(plan, seed, replications), len(replications) * units, curves)
    if units > 1:
        lengths = totals["length"][::units]
        totals = {name: row.reshape(-1, units).sum(axis=1) for name, row in totals.items()} | {"length": lengths}
    return Histories(totals, curves.counts if curves else None)


def _run(unit: Unit, size: int, curves: CurveCounts | None) -> Totals:
    plan = unit.plan
    totals = {name: np.zeros(size) for name in ("length", *equipment_statistics(plan))}
    places = np.arange(size)
    quick, steps, next_check = only_minimal_repairs(plan), 0, check_event_rate(plan, {}, INF)
    while True:
        if quick:
            run_minimal_repairs(unit, size, curves)
        unit.operate()
        over = unit.job == NO_JOB
        if some(over):
            _keep_totals(unit, size, over, totals, places)
            if every(over):
                return totals
            remaining = (~over).nonzero()[0]
            places, size = places[remaining], len(remaining)
            lanes.keep(unit, remaining)
        for job, view in lanes.by_job(unit, size, plan.jobs):
            was_intact = view.is_intact if job.event == "major_failure" else 0.0
            order = view.do_job(job)
            if curves:
                curves.count(view, order, was_intact)
        steps += 1
        if steps >= next_check:
            next_check = max(min(_check_event_rate(unit), 2 * next_check), next_check + 1)


def _keep_totals(unit: Unit, size: int, over: Flag, totals: Totals, places: lanes.Index) -> None:
    """Copy the statistics of the lanes that are `over` into `totals`, at their original `places`."""
    if unit.plan.estimator != "plain":
        for done in lanes.selected(unit, size, over):
            done.close()
    leaving = slice(None) if every(over) else over.nonzero()[0]
    target = places[leaving]
    for name, values in (("length", unit.horizon), *vars(unit.statistics).items()):
        if not is_just(values, 0.0):
            totals[name][target] = lanes.at(values, leaving)


def _check_event_rate(unit: Unit) -> float:
    """Apply `check_event_rate` to the lane that is furthest behind, and to the one with the most jobs."""
    jobs = unit.plan.jobs
    times, *counts = np.broadcast_arrays(
        np.atleast_1d(unit.now), *(getattr(unit.statistics, job.count_statistic) for job in jobs)
    )
    for lane in (times.argmin(), np.sum(counts, axis=0).argmax()):
        own = {job.index: count[lane] for job, count in zip(jobs, counts, strict=True)}
        following = check_event_rate(unit.plan, own, float(times[lane]))
    return following
