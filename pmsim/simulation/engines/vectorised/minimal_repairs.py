"""Lockstep's short cut through instant minimal repairs.

Such a repair changes nothing, so up to the next task the failures are the partial sums of exponential draws that stay
below the integrated intensity. Each is drawn as the general rules would draw it, from the same stream, but it is
turned into a time only if something reads the time.
"""

from typing import Any

import numpy as np

from pmsim.model.numerics.elementwise import INF, Real, largest, some
from pmsim.model.policy.effects import Minimal
from pmsim.simulation.engines.vectorised import lanes
from pmsim.simulation.engines.vectorised.curves import Curves
from pmsim.simulation.engines.vectorised.random_streams import advance, to_uniform
from pmsim.simulation.engines.vectorised.unit import Unit
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.limits import event_limit, too_many_events

_DRAWS = 32_768
"""Drawn at once: enough to hide NumPy's overhead, few enough to stay in cache."""
_STEPS = np.arange(1, _DRAWS + 1)[:, np.newaxis]


def only_minimal_repairs(plan: EquipmentPlan) -> bool:
    """Whether no failure takes time, has a random cost, or changes what comes after it."""
    if plan.timing_matters and not plan.rough:
        # One imagined failure for a whole run of real ones would give another estimate than the other engines'.
        return False
    return not (plan.majors or plan.failure_count_schedules) and all(
        type(job.effect) is Minimal
        and not (job.takes_time or job.penalty or mode.sampler == "thinning")
        and job.has_fixed_cost
        for job, mode in zip(plan.repairs, plan.modes, strict=True)
    )


def run_minimal_repairs(unit: Unit, size: int, curves: Curves | None) -> None:
    """Book every failure before the next task, and leave each mode armed with the first one after it."""
    plan, stop = unit.plan, unit.next_task()[0]
    if some(stop == INF):
        return
    for job, mode in zip(plan.repairs, unit.modes, strict=True):
        room = mode.settled().hazard(mode.aged + (stop - unit.now))
        if not largest(room) <= event_limit(plan) / plan.fleet.units:
            raise too_many_events(plan, job, largest(room), largest(stop))
        _spend(unit, size, job, room, curves)
        mode.arm(unit.streams, INF)


def _spend(unit: Unit, size: int, job: JobPlan, room: Real, curves: Curves | None) -> None:
    assert job.failed_mode is not None
    mode = unit.modes[job.failed_mode]
    timed = job.flat_cost is None or curves is not None
    start = getattr(unit.streams, mode.stream)
    counts, budget = np.zeros(size), mode.budget.copy()
    active = (budget < room).nonzero()[0]
    counter, reached, limit = start[active], budget[active], lanes.at(room, active)
    drawn = 0
    while len(active):
        expected = float(np.mean(limit - reached))
        rows = max(1, min(_DRAWS // len(active), int(1.25 * expected + 2 + 2048 / len(active))))
        sums = to_uniform(advance(counter, _STEPS[:rows]))
        np.log(sums, out=sums)
        _subtract_in_turn(reached, sums)
        # Row i holds the failure after the i-th new draw; the one at `reached` is already known to be in.
        inside = sums < limit
        if timed:
            _book_times(unit, job, active, np.vstack([reached, sums[:-1]]), limit, curves)
        going = inside[-1]
        if not going.all():
            leaving = (~going).nonzero()[0]
            more = inside.sum(axis=0, dtype=np.uint16)[leaving].astype(np.intp)
            counts[active[leaving]] = more + (drawn + 1)
            budget[active[leaving]] = sums.ravel()[more * len(active) + leaving]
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
    mode.budget = budget
    unit.tally.add(job.count_statistic, counts)
    if job.path in unit.plan.conditioned:
        unit.tally.add(f"actual/{job.path}/count", counts)
        unit.tally.add(f"actual/{job.path}/first", counts)
        unit.tally.add(f"actual/{job.path}/cost", counts * (job.flat_cost or 0.0))


def _subtract_in_turn(start: Any, rows: Any) -> None:
    """Turn each row into `start` less all the rows up to it."""
    np.subtract(start, rows[0], out=rows[0])
    if len(rows) > rows.shape[1] // 16:
        np.subtract.accumulate(rows, axis=0, out=rows)
        return
    # NumPy's accumulate is several times slower than this on wide rows.
    for index in range(1, len(rows)):
        np.subtract(rows[index - 1], rows[index], out=rows[index])


def _book_times(unit: Unit, job: JobPlan, active: Any, hazards: Any, limit: Real, curves: Curves | None) -> None:
    assert job.failed_mode is not None
    places = (hazards < limit).ravel().nonzero()[0]
    index = active[places % len(active)]
    failing = lanes.select(unit, index)
    mode = failing.modes[job.failed_mode]
    times = failing.now - mode.aged + mode.settled().span(hazards.ravel()[places])
    if job.flat_cost is None:
        costs = unit.plan.costs.present_value(job.cost.fixed, times)
        by_lane = np.bincount(index, costs, len(unit.replication))
        unit.tally.add(job.cost_statistic, by_lane)
        if job.path in unit.plan.conditioned:
            unit.tally.add(f"actual/{job.path}/cost", by_lane)
    if curves:
        curves.failures(failing.replication, times)
