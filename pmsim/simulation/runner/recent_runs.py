"""The totals of recent comparisons. A study sets one scenario beside many others, and need simulate it only once."""

from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np

from pmsim.model.scenario import Scenario
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.output.histories import Histories, Totals
from pmsim.simulation.plan.plan import Plan

_MOST_VALUES, _MOST_RUNS = 8_000_000, 256


class _Run(NamedTuple):
    scenario: Scenario
    """It is held so that its `id`, which is in the run's key, cannot pass to another. An equal scenario would not do as
    a key, since a weather file or a user's function that it names may have changed."""
    replications: range
    totals: Totals
    size: int


_recent: OrderedDict[Any, _Run] = OrderedDict()


def recalled(plan: Plan, seed: int, replications: range) -> Histories:
    """The event loop's totals for these replications, from memory if it has lately simulated them."""
    key = id(plan.scenario), plan.estimator, tuple(plan.conditioned), seed
    run = _recent.pop(key, None)
    if run is None or not run.replications.start <= replications.start <= run.replications.stop:
        run = _Run(plan.scenario, range(replications.start, replications.start), {}, 0)
    known = run.replications
    if known.stop < replications.stop:
        totals = simulate("event_loop", plan, seed, range(known.stop, replications.stop)).totals
        totals = {name: np.append(run.totals[name], values) for name, values in totals.items()} if known else totals
        known = range(known.start, replications.stop)
        # Many statistics are always zero, and need no memory.
        kept = {name: values.copy() for name, values in totals.items() if values.any()}
        totals = {name: kept.get(name, np.broadcast_to(0.0, len(known))) for name in totals}
        # A job's tables take about as much memory as 500 values.
        run = _Run(plan.scenario, known, totals, len(kept) * len(known) + 500 * len(plan.jobs))
    if run.size <= _MOST_VALUES / 8:
        _recent[key] = run
    while len(_recent) > _MOST_RUNS or sum(each.size for each in tuple(_recent.values())) > _MOST_VALUES:
        _recent.popitem(last=False)
    wanted = slice(replications.start - known.start, replications.stop - known.start)
    return Histories({name: values[wanted] for name, values in run.totals.items()})
