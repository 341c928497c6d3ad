"""The batch engine: thousands of units advance in lockstep, one job at a time, as lanes of NumPy arrays."""

from collections.abc import Sequence

import numpy as np

from pmsim.engines.lockstep import lanes
from pmsim.engines.lockstep.ahead import can_run_ahead, run_ahead
from pmsim.engines.lockstep.books import Tally, tally_names
from pmsim.engines.lockstep.depot import run_fleets
from pmsim.engines.lockstep.minimal import only_minimal_repairs, run_minimal_repairs
from pmsim.engines.lockstep.observers import Observer
from pmsim.engines.lockstep.unit import Unit
from pmsim.engines.totals import Totals
from pmsim.model.elementwise import every, is_just, some
from pmsim.plan.limits import Pace
from pmsim.plan.plan import NO_JOB, Plan


def simulate(plan: Plan, seed: int, replications: range, observers: Sequence[Observer] = ()) -> Totals:
    """The tallies and the length of each replication."""
    # Freeing one large array tells glibc to keep freed memory, where it would give back and refetch it at every step.
    np.empty(2**21)
    if can_run_ahead(plan):
        return run_ahead(plan, seed, replications, observers)
    units, fleet = plan.fleet.units, lanes.fleet_of(plan, seed, replications, Tally(plan))
    if plan.coupled:
        return run_fleets(fleet, len(replications), observers)
    totals = _run_alone(fleet, len(replications) * units, observers)
    if units == 1:
        return totals
    return {
        name: row[::units] if name == "length" else row.reshape(-1, units).sum(axis=1) for name, row in totals.items()
    }


def _run_alone(unit: Unit, size: int, observers: Sequence[Observer]) -> Totals:
    """Units that share nothing: every lane does its own next job at each step, and leaves at its horizon."""
    plan = unit.plan
    totals = {name: np.zeros(size) for name in ("length", *tally_names(plan))}
    places = np.arange(size)
    quick, pace = only_minimal_repairs(plan), Pace(plan)
    while True:
        if quick:
            run_minimal_repairs(unit, size, observers)
        unit.operate()
        if some(over := unit.job == NO_JOB):
            for done, _ in lanes.selected(unit, size, over) if plan.estimator != "plain" else ():
                done.close()
            leaving = slice(None) if every(over) else over.nonzero()[0]
            target = places[leaving]
            for name, values in (("length", unit.horizon), *vars(unit.tally).items()):
                if not is_just(values, 0.0):
                    totals[name][target] = lanes.at(values, leaving)
            if every(over):
                return totals
            remaining = (~over).nonzero()[0]
            places, size = places[remaining], len(remaining)
            lanes.keep(unit, remaining)
        for job, part, _ in lanes.by_job(unit, size, plan.jobs):
            ticket = part.do_at_once(job)
            for observer in observers:
                observer.job(part, ticket)
        pace.step(unit.tally, unit.now)
