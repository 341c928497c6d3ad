"""A request for replications, cut into blocks that depend on the request alone and can run anywhere."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pmsim.engines.lockstep.ahead import can_run_ahead
from pmsim.engines.lockstep.observers import Curves, Observer, Outages
from pmsim.engines.pilot import Workload, workload
from pmsim.engines.totals import Totals, quantities, without_luck
from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.plan.plan import Estimator, Plan
from pmsim.results.curves import CurveSums
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments
from pmsim.results.rarity import FEW
from pmsim.results.sample import Sample
from pmsim.runner.effort import batch_seconds, simpy_seconds
from pmsim.version import VERSION

Engine = Literal["auto", "simpy", "batch"]

LANES = 16_384
"""The widest batch of independent units whose arrays stay in cache."""
_FLEETS, _FLEET_LANES = 4096, 500_000
_FLEETS_AHEAD, _LANES_AHEAD = 3200, 2**18
_CURVE_HISTORIES = 10_000
"""Curves come from the first replications that hold this many units' histories."""
_CURVE_POINTS = 51
_NOTICEABLE = 1.5
"""Seconds. A run shorter than this stays on the batch engine, even if SimPy would be quicker."""


@dataclass(frozen=True)
class Request:
    """Replications of one scenario, or of several side by side on the same random numbers."""

    scenarios: tuple[Scenario, ...]
    seed: int
    replications: int
    estimator: Estimator = "plain"
    histograms: bool = False
    curves: bool = False
    """Keep the first scenario's curves over time, and the trail of its convergence."""
    enough: Callable[[Sample], bool] | None = field(default=None, repr=False)
    """Asked after each block whether to stop early."""
    conditioned: tuple[str, ...] = ()
    """The paths of the events to count at their expectation."""
    rough: bool = False
    """The expectations are wanted quickly rather than sharply."""
    availability_target: float | None = None
    """Keep the share of replications whose availability is below this."""
    few: int = FEW
    """The errors allow for events that were seen less often than this; 0 spares that work."""


@dataclass(frozen=True)
class Block:
    """What a worker needs in order to simulate some replications."""

    scenarios: tuple[Scenario, ...]
    seed: int
    replications: range
    strip: int
    """How many replications run at once."""
    engine: str
    estimator: Estimator
    histograms: bool
    curve_end: float | None
    conditioned: tuple[str, ...]
    rough: bool
    availability_target: float | None
    version: str = VERSION


class Split:
    """The engine and the blocks for a request."""

    def __init__(self, request: Request, engine: Engine) -> None:
        self.request = request
        plans = [
            Plan(scenario, request.estimator, conditioned=request.conditioned, rough=request.rough)
            for scenario in request.scenarios
        ]
        loads = [workload(plan, request.seed) for plan in plans]
        self._length = loads[0].length * (1.5 if plans[0].cycle else 1)
        count = request.replications
        strip = min(_strip(plan, load) for plan, load in zip(plans, loads, strict=True))
        strip = _even_part(count, strip)
        work = list(zip(plans, loads, strict=True))
        batch = sum(batch_seconds(plan, load, strip) for plan, load in work) / strip
        simpy = sum(simpy_seconds(plan, load) for plan, load in work)
        self.engine, self.note = _choose(engine, plans, slower_in_batch=batch > simpy and batch * count > _NOTICEABLE)
        self.seconds_each = batch if self.engine == "batch" else simpy
        self._strip = strip if self.engine == "batch" else _even_part(count, max(1, int(0.1 / self.seconds_each)))

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """The blocks from replication `start` on. Later ones are longer, so that handing them out costs little."""
        request, strip = self.request, self._strip
        longest = max(1, int(0.15 / (self.seconds_each * strip)))
        while start < request.replications:
            stop = min(start + strip * min(longest, 1 + start // (8 * strip)), request.replications)
            yield Block(
                request.scenarios,
                request.seed,
                range(start, stop),
                strip,
                self.engine,
                request.estimator,
                request.histograms,
                self._length if request.curves else None,
                request.conditioned,
                request.rough,
                request.availability_target,
            )
            start = stop


def _even_part(count: int, most: int) -> int:
    """The size of the fewest equal parts of `count` that are no larger than `most`."""
    return -(-count // -(-count // most))


def _strip(plan: Plan, load: Workload) -> int:
    units = plan.fleet.units
    widest = (
        min(_FLEETS, _FLEET_LANES // (units + (plan.spares.stock if plan.spares else 0)))
        if plan.coupled
        else LANES // units
    )
    if can_run_ahead(plan):
        widest = min(_FLEETS_AHEAD, _LANES_AHEAD // units)
    # Long histories go in narrower strips, so that an interrupt or a crash loses less.
    widest = min(widest, max(int(1e8 / (load.events * units)), widest // 8))
    if plan.fleet.required_up and plan.has_downtime:
        widest = min(widest, int(1e6 / (load.events * units)))
    return max(widest, 1)


def _choose(engine: Engine, plans: Sequence[Plan], *, slower_in_batch: bool) -> tuple[str, str]:
    scalar = ", ".join(dict.fromkeys(path for plan in plans for path in plan.scalar_parts))
    if engine == "batch" and scalar:
        raise InputError(
            f"engine: is 'batch', but {scalar} is scalar Python code. Use 'simpy', or set vectorised = True on the"
            " class if it accepts arrays."
        )
    if engine != "auto":
        return engine, ""
    if scalar:
        return "simpy", f"The SimPy engine ran this, because {scalar} is scalar Python code."
    return ("simpy", "") if slower_in_batch else ("batch", "")


def simulate(engine: str, plan: Plan, seed: int, replications: range, observers: Sequence[Observer] = ()) -> Totals:
    """The raw tallies of some replications on the named engine."""
    if engine == "batch":
        from pmsim.engines.lockstep.batch import simulate as run
    else:
        from pmsim.engines.simpy.processes import simulate as run
    # Lanes that a formula does not apply to are computed too, and may overflow harmlessly.
    with np.errstate(all="ignore"):
        return run(plan, seed, replications, observers)


def run_block(block: Block) -> Sample | InputError:
    """The sample of a block. A refusal is returned, since raising it in a worker would end the other blocks."""
    if block.version != VERSION:
        return InputError(f"A worker has pmsim {VERSION}, not {block.version}. Install the same version on all.")
    plans = [
        Plan(scenario, block.estimator, conditioned=block.conditioned, rough=block.rough)
        for scenario in block.scenarios
    ]
    whole = block.replications
    try:
        samples = [_run_strip(block, plans, whole[at : at + block.strip]) for at in range(0, len(whole), block.strip)]
    except InputError as error:
        return error
    return sum(samples[1:], samples[0])


def _run_strip(block: Block, plans: Sequence[Plan], replications: range) -> Sample:
    columns: Totals = {}
    curve_sums, costs = None, []
    for position, plan in enumerate(plans):
        times = np.linspace(0, block.curve_end or 1.0, _CURVE_POINTS)
        curved = range(replications.start, min(replications.stop, -(-_CURVE_HISTORIES // plan.fleet.units)))
        curves = Curves(plan, curved, times) if block.curve_end is not None and curved and position == 0 else None
        outages = Outages(plan, replications) if plan.fleet.required_up else None
        raw = simulate(block.engine, plan, block.seed, replications, [each for each in (curves, outages) if each])
        with np.errstate(all="ignore"):
            found = quantities(plan, raw)
        if outages:
            found["system_uptime"] = np.maximum(found["length"] - outages.system_downtime(), 0.0)
        if block.histograms:
            costs.append(found["cost"])
        if block.availability_target is not None:
            found["below_target"] = 1.0 * (found["uptime"] < block.availability_target * found["length"])
        found = without_luck(plan, raw, found)
        if not all(np.abs(found[name]).max() < 1e140 for name in ("cost", "length", "uptime")):
            raise InputError(
                "costs: a replication's cost or length overflowed. Check the sizes of the costs and times."
            )
        if curves:
            curve_sums = CurveSums.of(times, curves.values(found["length"]))
        columns |= {f"{position}/{name}": values for name, values in found.items()}
    beginnings = (
        [2**power for power in range(4, len(replications).bit_length())]
        if curve_sums and not replications.start
        else []
    )
    trail = tuple(Moments.of({name: values[:count] for name, values in columns.items()}) for count in beginnings)
    return Sample(block.engine, Moments.of(columns), tuple(map(Histogram.of, costs)), curve_sums, trail)
