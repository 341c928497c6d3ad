"""Running a plan on a backend. Users know the vectorised one and the event loop together as the batch engine."""

import gc
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pmsim.simulation.engines.event_loop.loop import EventLoop
from pmsim.simulation.engines.event_loop.simple_loop import SimpleLoop
from pmsim.simulation.engines.simpy.processes import run_replication
from pmsim.simulation.engines.site import Site
from pmsim.simulation.engines.vectorised import batch
from pmsim.simulation.output.histories import Histories, Totals
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, CURVE_ROWS, Recording, statistic_names

Backend = Literal["vectorised", "event_loop", "simpy"]
_STATISTICS_ONLY = Recording()


def simulate(
    backend: Backend, plan: Plan, seed: int, replications: range, recording: Recording = _STATISTICS_ONLY
) -> Histories:
    """Simulate these replications of a plan on one backend."""
    # Lanes that a formula does not apply to are computed too, and may overflow harmlessly.
    with np.errstate(all="ignore"):
        if backend == "vectorised":
            return batch.simulate(plan, seed, replications, recording)
        with _no_garbage_collection():
            site = Site(plan, seed, recording)
            loop = None if backend == "simpy" else SimpleLoop(site) if plan.is_simple else EventLoop(site)
        if loop is not None:
            for replication in replications:
                loop.run(replication)
        else:
            for replication in replications:
                run_replication(site, replication)
    return _histories_of(site)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Building a large plant makes many objects and no garbage, and Python would scan them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _histories_of(site: Site) -> Histories:
    names = ["length", *statistic_names(site.plan)]
    totals = np.frombuffer(site.totals).reshape(-1, len(names)).T.copy()
    log = sorted(site.log, key=lambda entry: (entry[0].replication, entry[0].time, entry[0].unit, bool(entry[1].wear)))
    stops, idle = (site.plant.system.log, site.plant.idle_log) if site.plant else ([], [])
    pfd = (site.pfd_sampler.replications, site.pfd_sampler.samples) if site.pfd_sampler else ((), ())
    return Histories(
        dict(zip(names, totals, strict=True)),
        _by_replication(site.curve_counts, CURVE_ROWS),
        log,
        stops,
        idle,
        site.operating_times,
        site.hidden_log,
        *pfd,
        system_curve_counts=_by_replication(site.system_curve_counts, 2),
        deferred=[
            (unit.clock.unit_number, repair.job.type.plan.name, *span)
            for unit, repair in site.deferred
            for span in repair.log or ()
        ],
        call_outs=[
            (number, *times)
            for number, calendar in enumerate(site.calendars)
            for times in (calendar.call_out and calendar.call_out.log) or ()
        ],
        by_period=_by_period(site, names[1:], totals.shape[1]),
    )


def _by_period(site: Site, names: list[str], replications: int) -> Totals:
    """The ledger as a table. What came before its first cut, or after its last, is left out."""
    if site.ledger is None:
        return {}
    cuts = np.frombuffer(site.cuts).reshape(replications, -1)
    places, amounts = np.frombuffer(site.ledger.packed).reshape(-1, 2).T
    rows = places.astype(np.int64) // len(names)
    statistics = places.astype(np.int64) - rows * len(names)
    booked, numbers = _renumbered(statistics, len(names))
    size = replications * (cuts.shape[1] + 1)
    table = np.bincount(numbers * size + rows, amounts, len(booked) * size)
    found: Totals = dict.fromkeys(names, np.zeros((replications, cuts.shape[1] - 1)))
    for number, own in zip(booked, table.reshape(-1, replications, cuts.shape[1] + 1), strict=True):
        found[names[number]] = own[:, 1:-1]
    return found | {"start": cuts[:, :-1], "length": np.diff(cuts)}


def _renumbered(statistics: NDArray[np.int64], count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The statistics that have entries, and each entry's place among those."""
    is_booked = np.bincount(statistics, minlength=count) > 0
    return np.flatnonzero(is_booked), (is_booked.cumsum() - 1)[statistics]


def _by_replication(counts: "array[float]", rows: int) -> NDArray[np.float64] | None:
    return np.frombuffer(counts).reshape(-1, rows, CURVE_POINTS + 1) if counts else None
