"""A shortcut that simulates all the minimal repairs before the next task in one step, if they take no time.

Such a repair changes nothing. So the failures before the next task are the partial sums of exponential draws that stay
below the cumulative hazard. The draws are those that the general rules would make, from the same stream. A sum is
turned into a time only if discounting or the curves need it.
"""

from typing import Any

import numpy as np

from pmsim.model.numerics.elementwise import INF, Real, largest, some
from pmsim.model.policy.effects import Minimal
from pmsim.simulation.engines.vectorised import lanes
from pmsim.simulation.engines.vectorised.curves import CurveCounts
from pmsim.simulation.engines.vectorised.random_streams import advance, to_uniform
from pmsim.simulation.engines.vectorised.timetable import next_task
from pmsim.simulation.engines.vectorised.unit import Unit
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.limits import event_limit, too_many_events

_DRAWS = 32_768
"""How many numbers are drawn at once: enough to hide NumPy's overhead, and few enough to stay in the CPU's cache."""
_STEPS = np.arange(1, _DRAWS + 1)[:, np.newaxis]


def only_minimal_repairs(plan: EquipmentPlan) -> bool:
    """Whether the shortcut applies: no failure takes time, has a random cost, or changes what comes after it."""
    if plan.timing_matters and not plan.rough:
        # The other backends price a hypothetical failure between each two real ones, which this shortcut cannot do.
        return False
    return not (plan.majors or plan.failure_count_schedules) and all(
        type(job.effect) is Minimal
        and not (job.takes_time or job.penalty or mode.sampler == "thinning")
        and job.has_fixed_cost
        for job, mode in zip(plan.repairs, plan.modes, strict=True)
    )


def run_minimal_repairs(unit: Unit, size: int, curves: CurveCounts | None) -> None:
    """Record every failure before the next task, and schedule each mode's first failure after that task."""
    plan, stop = unit.plan, next_task(unit)[0]
    if some(stop == INF):
        return
    for job, mode in zip(plan.repairs, unit.modes, strict=True):
        hazard_to_stop = mode.last_wear().hazard(mode.since_update + (stop - unit.now))
        if not largest(hazard_to_stop) <= event_limit(plan) / plan.fleet.units:
            raise too_many_events(plan, job, largest(hazard_to_stop), largest(stop))
        _count_failures(unit, size, job, hazard_to_stop, curves)
        mode.schedule_failure(unit.streams, INF)


def _count_failures(unit: Unit, size: int, job: JobPlan, hazard_to_stop: Real, curves: CurveCounts | None) -> None:
    """Count one mode's failures in each lane, until its cumulative hazard reaches `hazard_to_stop`."""
    assert job.failed_mode is not None
    mode = unit.modes[job.failed_mode]
    timed = job.flat_cost is None or curves is not None
    start = getattr(unit.streams, mode.stream)
    counts, hazard_to_failure = np.zeros(size), mode.hazard_to_failure.copy()
    active = (hazard_to_failure < hazard_to_stop).nonzero()[0]
    counter, reached, limit = start[active], hazard_to_failure[active], lanes.at(hazard_to_stop, active)
    drawn = 0
    while len(active):
        expected = float(np.mean(limit - reached))
        rows = max(1, min(_DRAWS // len(active), int(1.25 * expected + 2 + 2048 / len(active))))
        sums = to_uniform(advance(counter, _STEPS[:rows]))
        np.log(sums, out=sums)
        _subtract_in_turn(reached, sums)
        # Row i is the hazard at the failure after the i-th new draw. The failure at `reached` is known to come in time.
        inside = sums < limit
        if timed:
            _record_times(unit, job, active, np.vstack([reached, sums[:-1]]), limit, curves)
        going = inside[-1]
        if not going.all():
            leaving = (~going).nonzero()[0]
            more = inside.sum(axis=0, dtype=np.uint16)[leaving].astype(np.intp)
            counts[active[leaving]] = more + (drawn + 1)
            hazard_to_failure[active[leaving]] = sums.ravel()[more * len(active) + leaving]
            staying = going.nonzero()[0]
            active, counter, reached, limit = (
                active[staying],
                counter[staying],
                sums[-1][staying],
                lanes.at(limit, staying),
            )
        else:
            reached = sums[-1]
        counter = advance(counter, rows)
        drawn += rows
    setattr(unit.streams, mode.stream, advance(start, counts))
    mode.hazard_to_failure = hazard_to_failure
    unit.statistics.add(job.count_statistic, counts)
    if job.path in unit.plan.conditioned:
        unit.statistics.add(f"actual/{job.path}/count", counts)
        unit.statistics.add(f"actual/{job.path}/first", counts)
        unit.statistics.add(f"actual/{job.path}/cost", counts * (job.flat_cost or 0.0))


def _subtract_in_turn(start: Any, rows: Any) -> None:
    """Turn each row into `start` less all the rows up to it."""
    np.subtract(start, rows[0], out=rows[0])
    if len(rows) > rows.shape[1] // 16:
        np.subtract.accumulate(rows, axis=0, out=rows)
        return
    # NumPy's accumulate is several times slower than this on wide rows.
    for index in range(1, len(rows)):
        np.subtract(rows[index - 1], rows[index], out=rows[index])


def _record_times(unit: Unit, job: JobPlan, active: Any, hazards: Any, limit: Real, curves: CurveCounts | None) -> None:
    """Find the times of the failures at these `hazards`, to discount their costs and count them in the curves."""
    assert job.failed_mode is not None
    places = (hazards < limit).ravel().nonzero()[0]
    index = active[places % len(active)]
    failing = lanes.select(unit, index)
    mode = failing.modes[job.failed_mode]
    times = failing.now - mode.since_update + mode.last_wear().span(hazards.ravel()[places])
    if job.flat_cost is None:
        costs = unit.plan.costs.present_value(job.cost.fixed, times)
        by_lane = np.bincount(index, costs, len(unit.replication))
        unit.statistics.add(job.cost_statistic, by_lane)
        if job.path in unit.plan.conditioned:
            unit.statistics.add(f"actual/{job.path}/cost", by_lane)
    if curves:
        curves.count_failures(failing.replication, times)
