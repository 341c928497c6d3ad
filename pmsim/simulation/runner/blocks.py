"""A request for replications, cut into blocks that depend on the request alone and can run anywhere."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pmsim import compiled
from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.curves import CurveSums, SystemCurveSums
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments
from pmsim.results.rare_events import RARE_BELOW
from pmsim.results.sample import Sample
from pmsim.simulation.engines.backends import Backend, simulate
from pmsim.simulation.output.histories import Totals
from pmsim.simulation.output.quantities import curve_values, quantities
from pmsim.simulation.output.system_curves import system_curve_values
from pmsim.simulation.plan.equipment import Estimator
from pmsim.simulation.plan.plan import Plan, plan_of
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, PFD_TIMES, Recording, statistic_names
from pmsim.simulation.runner.periods import period_sums
from pmsim.simulation.runner.running_time import Effort, on_batch, on_simpy
from pmsim.simulation.variance_reduction.control_variates import with_control_variates
from pmsim.simulation.variance_reduction.pfd_estimator import biased_plan, weighted_run
from pmsim.simulation.variance_reduction.pilot import Workload, workload
from pmsim.version import VERSION

Engine = Literal["auto", "simpy", "batch"]

LANES = 16_384
"""The widest batch of independent units whose arrays stay in cache."""
_STRIP_SECONDS, _STRIP_TALLIES = 0.1, 4_000_000
_CURVE_HISTORIES = 10_000
"""Curves come from the first replications that hold this many units' histories."""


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
    stop_when: Callable[[Sample], bool] | None = field(default=None, repr=False)
    """Asked after each block whether to stop early."""
    conditioned: tuple[str, ...] = ()
    """The paths of the events to count at their expectation."""
    rough: bool = False
    """The expectations are wanted quickly rather than sharply."""
    availability_target: float | None = None
    """Keep the share of replications whose availability is below this: in plants with a system, the system's."""
    rare_below: int = RARE_BELOW
    """The errors allow for events that were seen less often than this; 0 spares that work."""
    pfd: bool = True
    """A safety function is run a second time, for its PFDavg."""
    period_ends: tuple[float, ...] = ()
    """Keep the first scenario's totals in the periods that end at these times."""


@dataclass(frozen=True)
class Block:
    """What a worker needs in order to simulate some replications."""

    scenarios: tuple[Scenario, ...]
    seed: int
    replications: range
    strip: int
    """How many replications run at once."""
    paths: tuple[Backend, ...]
    """One for each scenario."""
    estimator: Estimator
    histograms: bool
    curve_end: float | None
    conditioned: tuple[str, ...]
    rough: bool
    availability_target: float | None
    pfd: bool
    period_ends: tuple[float, ...] = ()
    version: str = VERSION


class Partition:
    """The paths and the blocks for a request."""

    def __init__(self, request: Request, engine: Engine) -> None:
        self.request = request
        plans = [plan_of(each, request.estimator, request.conditioned, request.rough) for each in request.scenarios]
        loads = [workload(plan, request.seed) for plan in plans]
        self._length = loads[0].length * (1.5 if plans[0].cycle else 1)
        work = list(zip(plans, loads, strict=True))
        widths = [_even_part(request.replications, _lockstep_width(plan, load)) for plan, load in work]
        if engine == "simpy":
            efforts = [on_simpy(plan, load) for plan, load in work]
        else:
            efforts = [on_batch(plan, load, min(widths)) for plan, load in work]
        if any(effort.path == "vectorised" for effort in efforts):
            self._strip = min(widths)
        else:
            self._strip = _even_part(request.replications, _scalar_width(plans, efforts))
        self.seconds_each = sum(effort.seconds(self._strip) for effort in efforts) / self._strip
        if request.pfd and plans[0].is_safety_function:
            self.seconds_each *= 3
        if request.period_ends:
            self.seconds_each *= 1 + sum(request.period_ends) / request.period_ends[-1]
        if engine != "simpy" and compiled.why_not():
            # The blocks stay as they are, so only rounding can tell the builds apart.
            efforts = [on_batch(plan, load, self._strip, compiled=False) for plan, load in work]
        self._paths = tuple(effort.path for effort in efforts)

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
                self._paths,
                request.estimator,
                request.histograms,
                self._length if request.curves else None,
                request.conditioned,
                request.rough,
                request.availability_target,
                request.pfd,
                request.period_ends,
            )
            start = stop


def _even_part(count: int, most: int) -> int:
    """The size of the fewest equal parts of `count` that are no larger than `most`."""
    return -(-count // -(-count // most))


def _lockstep_width(plan: Plan, load: Workload) -> int:
    units = plan.units
    widest = LANES // units
    # Long histories go in narrower strips, so that an interrupt or a crash loses less.
    widest = min(widest, max(int(1e8 / (load.events * units)), widest // 8))
    return max(widest, 1)


def _scalar_width(plans: Sequence[Plan], efforts: Sequence[Effort]) -> int:
    """About a tenth of a second, or up to five seconds for a fleet that takes long to build."""
    seconds = max(_STRIP_SECONDS, min(25 * sum(effort.fixed for effort in efforts), 5.0))
    most = min(LANES, _STRIP_TALLIES // sum(map(_values_kept, plans)))
    return max(min(int(seconds / sum(effort.each for effort in efforts)), most), 1)


def _values_kept(plan: Plan) -> int:
    return len(statistic_names(plan)) + (PFD_TIMES * (3 * plan.units + 5) if plan.is_safety_function else 0)


def run_block(block: Block) -> Sample | InputError:
    """The sample of a block. A refusal is returned, since raising it in a worker would end the other blocks."""
    if block.version != VERSION:
        return InputError(f"A worker has pmsim {VERSION}, not {block.version}. Install the same version on all.")
    plans = [plan_of(each, block.estimator, block.conditioned, block.rough) for each in block.scenarios]
    whole = block.replications
    try:
        samples = [_run_strip(block, plans, whole[at : at + block.strip]) for at in range(0, len(whole), block.strip)]
    except InputError as error:
        return error
    return sum(samples[1:], samples[0])


def _run_strip(block: Block, plans: Sequence[Plan], replications: range) -> Sample:
    columns: Totals = {}
    curve_sums, system_sums, pfd_sums, costs = None, None, None, []
    times = np.linspace(0, block.curve_end or 1.0, CURVE_POINTS)
    for position, plan in enumerate(plans):
        recording = Recording()
        if block.curve_end is not None and position == 0:
            recording = Recording(
                curve_replications=-(-_CURVE_HISTORIES // plan.units),
                system_curve_replications=_CURVE_HISTORIES if plan.diagram.has_system and not plan.cycle else 0,
                curve_step=times[1],
            )
        histories = simulate(block.paths[position], plan, block.seed, replications, recording)
        raw = histories.totals
        with np.errstate(all="ignore"):
            found = quantities(plan, raw)
        if block.histograms:
            costs.append(found["cost"])
        if block.availability_target is not None:
            uptime = found["system_uptime" if all(each.system for each in block.scenarios) else "uptime"]
            found["below_target"] = 1.0 * (uptime < block.availability_target * found["length"])
        found = with_control_variates(plan, raw, found)
        if not all(np.abs(found[name]).max() < 1e140 for name in ("cost", "length", "uptime")):
            raise InputError(
                "costs: a replication's cost or length overflowed. Check the sizes of the costs and times."
            )
        if histories.curve_counts is not None:
            curve_sums = CurveSums.of(times, curve_values(plan, times, histories.curve_counts, found["length"]))
        if histories.system_curve_counts is not None:
            system_sums = SystemCurveSums.of(times, system_curve_values(times, histories.system_curve_counts, raw))
        if block.pfd and plan.is_safety_function:
            weighted = weighted_run(plan, simulate(block.paths[position], biased_plan(plan), block.seed, replications))
            found |= weighted.quantities(plan.horizon)
            if recording.curve_replications:
                pfd_sums = weighted.curve_sums
        columns |= {f"{position}/{name}": values for name, values in found.items()}
    beginnings = (
        [2**power for power in range(4, len(replications).bit_length())]
        if curve_sums and not replications.start
        else []
    )
    trail = tuple(
        Moments.of({name: values[:count] for name, values in columns.items()}).without_details() for count in beginnings
    )
    engine = "simpy" if "simpy" in block.paths else "batch"
    ends, histograms = block.period_ends, tuple(map(Histogram.of, costs))
    periods = period_sums(block.paths[0], block.scenarios[0], ends, block.seed, replications) if ends else None
    return Sample(
        engine,
        Moments.of(columns),
        histograms,
        curve_sums,
        trail,
        pfd=pfd_sums,
        periods=periods,
        system_curves=system_sums,
    )
