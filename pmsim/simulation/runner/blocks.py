"""Requests for replications, and the blocks into which they are cut.

The blocks depend only on the request, so each can run on any worker. A block is simulated as one or more batches.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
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
from pmsim.simulation.output.quantities import curve_values, drifts, own_values, quantities
from pmsim.simulation.output.system_curves import system_curve_values
from pmsim.simulation.plan.equipment import Estimator
from pmsim.simulation.plan.plan import Plan, plan_of
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, PFD_TIMES, Recording, statistic_names
from pmsim.simulation.runner.long_run import Method, methods_for
from pmsim.simulation.runner.periods import period_sums
from pmsim.simulation.runner.recent_runs import recalled
from pmsim.simulation.runner.running_time import Effort, on_batch, on_event_loop, on_simpy
from pmsim.simulation.variance_reduction.conditional_estimator import with_expectations
from pmsim.simulation.variance_reduction.control_variates import control_variates
from pmsim.simulation.variance_reduction.pfd_estimator import biased_plan, weighted_run
from pmsim.simulation.variance_reduction.pilot import Workload, workload
from pmsim.version import VERSION

Engine = Literal["auto", "simpy", "batch"]

LANES = 16_384
"""The widest batch of independent units whose arrays stay in cache."""
_BATCH_SECONDS, _BATCH_VALUES = 0.1, 4_000_000
_CURVE_HISTORIES = 10_000
"""The curves over time come from the first replications, up to this many histories of units."""


@dataclass(frozen=True)
class Request:
    """Replications of one scenario, or of several side by side on the same random numbers."""

    scenarios: tuple[Scenario, ...]
    seed: int
    replications: int
    estimator: Estimator = "plain"
    histograms: bool = False
    curves: bool = False
    """Whether to keep the first scenario's curves over time, and the convergence of its estimates."""
    stop_when: Callable[[Sample], bool] | None = field(default=None, repr=False)
    """A function that is called after each block. The run stops early when it returns true."""
    conditioned: tuple[str, ...] = ()
    """The backends of the events to count at their expectation."""
    rough: bool = False
    """Whether those expectations may be approximated, for speed."""
    availability_target: float | None = None
    """If given, count the replications whose availability is below this. A plant uses its system's."""
    rare_below: int = RARE_BELOW
    """The errors allow for events that were seen fewer times than this. 0 turns that off."""
    pfd: bool = True
    """Whether a safety function gets its weighted run, which estimates PFDavg."""
    period_ends: tuple[float, ...] = ()
    """If given, keep the first scenario's totals in the periods that end at these times."""
    take_samples: Callable[[Totals], None] | None = field(default=None, repr=False)
    """A function that is given, batch by batch and in order, each replication's own values for the first scenario."""


@dataclass(frozen=True)
class Block:
    """What a worker needs in order to simulate some replications."""

    methods: tuple[Method, ...]
    """What is simulated for each scenario."""
    seed: int
    replications: range
    batch_size: int
    """The number of replications that a backend simulates in one call."""
    backends: tuple[Backend, ...]
    """The backend for each scenario."""
    estimator: Estimator
    histograms: bool
    curve_end: float | None
    conditioned: tuple[str, ...]
    rough: bool
    availability_target: float | None
    pfd: bool
    period_ends: tuple[float, ...] = ()
    keeps_samples: bool = False
    version: str = VERSION


class Partition:
    """The choice of backends for a request, and its division into blocks."""

    def __init__(self, request: Request, engine: Engine) -> None:
        self.request = request
        self._methods = methods_for(request.scenarios)
        plans = _plans(self._methods, request)
        needs_ledger = bool(request.period_ends) or any(method.window for method in self._methods)
        loads = [workload(plan, request.seed) for plan in plans]
        self._length = loads[0].length * (1.5 if plans[0].cycle else 1)
        work = list(zip(plans, loads, strict=True))
        widths = [_even_part(request.replications, _vectorised_width(plan, load)) for plan, load in work]
        if engine == "simpy":
            efforts = [on_simpy(plan, load) for plan, load in work]
        elif needs_ledger:
            efforts = [on_event_loop(plan, load) for plan, load in work]
        else:
            efforts = [on_batch(plan, load, min(widths)) for plan, load in work]
        if any(effort.backend == "vectorised" for effort in efforts):
            self._batch_size = min(widths)
        else:
            self._batch_size = _even_part(request.replications, _scalar_width(plans, efforts, len(request.period_ends)))
        self.seconds_each = sum(effort.seconds(self._batch_size) for effort in efforts) / self._batch_size
        if request.pfd and plans[0].has_weighted_run:
            self.seconds_each *= 3
        if engine != "simpy" and not needs_ledger and compiled.why_not():
            # The blocks stay as they are, so only rounding can tell the builds apart.
            efforts = [on_batch(plan, load, self._batch_size, compiled=False) for plan, load in work]
        self._backends = tuple(effort.backend for effort in efforts)

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """The blocks from replication `start` on. Later ones are longer, so that handing them out costs little."""
        request, batch_size = self.request, self._batch_size
        longest = max(1, int(0.15 / (self.seconds_each * batch_size)))
        while start < request.replications:
            stop = min(start + batch_size * min(longest, 1 + start // (8 * batch_size)), request.replications)
            yield Block(
                self._methods,
                request.seed,
                range(start, stop),
                batch_size,
                self._backends,
                request.estimator,
                request.histograms,
                self._length if request.curves else None,
                request.conditioned,
                request.rough,
                request.availability_target,
                request.pfd,
                request.period_ends,
                request.take_samples is not None,
            )
            start = stop


def _plans(methods: Sequence[Method], options: Request | Block) -> list[Plan]:
    return [plan_of(each.scenario, options.estimator, options.conditioned, options.rough) for each in methods]


def _even_part(count: int, most: int) -> int:
    """The size of the fewest equal parts of `count` that are no larger than `most`."""
    return -(-count // -(-count // most))


def _vectorised_width(plan: Plan, load: Workload) -> int:
    units = plan.units
    widest = LANES // units
    # Long histories go in narrower batches, so that an interrupt or a crash loses less.
    widest = min(widest, max(int(1e8 / (load.events * units)), widest // 8))
    return max(widest, 1)


def _scalar_width(plans: Sequence[Plan], efforts: Sequence[Effort], periods: int) -> int:
    """The batch size for the event loop or SimPy: 0.1 s of work, or up to 5 s if the fleet takes long to build."""
    seconds = max(_BATCH_SECONDS, min(25 * sum(effort.fixed for effort in efforts), 5.0))
    if seconds > _BATCH_SECONDS and plans[0].diagram.halts:
        # A large plant is halted for much of the time, and then has far fewer jobs than its pilot units had.
        seconds *= 4
    most = min(LANES, _BATCH_VALUES // (sum(map(_values_kept, plans)) * (1 + periods // 2)))
    return max(min(int(seconds / sum(effort.each for effort in efforts)), most), 1)


def _values_kept(plan: Plan) -> int:
    return len(statistic_names(plan)) + (PFD_TIMES * (3 * plan.units + 5) if plan.has_weighted_run else 0)


def run_block(block: Block) -> Sample | InputError:
    """Simulate a block. An `InputError` is returned, because raising it in a worker would end the other blocks."""
    if block.version != VERSION:
        return InputError(f"A worker has pmsim {VERSION}, not {block.version}. Install the same version on all.")
    plans = _plans(block.methods, block)
    whole = block.replications
    try:
        samples = [
            _run_batch(block, plans, whole[at : at + block.batch_size]) for at in range(0, len(whole), block.batch_size)
        ]
    except InputError as error:
        return error
    return sum(samples[1:], samples[0])


def _run_batch(block: Block, plans: Sequence[Plan], replications: range) -> Sample:
    columns: Totals = {}
    curve_sums, system_sums, pfd_sums, costs = None, None, None, []
    samples: tuple[Totals, ...] = ()
    times = np.linspace(0, block.curve_end or 1.0, CURVE_POINTS)
    periods = None
    for position, (plan, method) in enumerate(zip(plans, block.methods, strict=True)):
        recording = Recording(window=method.window, period_ends=() if position else block.period_ends)
        if block.curve_end is not None and position == 0 and not method.is_long_run:
            recording = replace(
                recording,
                curve_replications=-(-_CURVE_HISTORIES // plan.units),
                system_curve_replications=_CURVE_HISTORIES if plan.diagram.has_system and not plan.cycle else 0,
                curve_step=times[1],
            )
        if len(plans) > 1 and block.backends[position] == "event_loop" and recording == Recording():
            histories = recalled(plan, block.seed, replications)
        else:
            histories = simulate(block.backends[position], plan, block.seed, replications, recording)
        raw = histories.counted if method.window else histories.totals
        with np.errstate(all="ignore"):
            found = quantities(plan, raw)
        if method.is_long_run:
            found["unit_time"] = plan.units * found["length"]
        if method.window:
            found |= drifts(plan, histories.each_period())
        if recording.period_ends:
            periods = period_sums(plan, histories)
        if block.keeps_samples and position == 0:
            samples = (own_values(plan, found),)
        if block.estimator == "control":
            found |= control_variates(plan, histories.totals)
        if block.histograms:
            costs.append(found["cost"])
        if block.availability_target is not None:
            uptime = found["system_uptime" if all(each.scenario.system for each in plans) else "uptime"]
            found["below_target"] = 1.0 * (uptime < block.availability_target * found["length"])
        found = with_expectations(plan, raw, found)
        if not all(np.abs(found[name]).max() < 1e140 for name in ("cost", "length", "uptime")):
            raise InputError(
                "costs: a replication's cost or length overflowed. Check the sizes of the costs and times."
            )
        if histories.curve_counts is not None:
            curve_sums = CurveSums.of(times, curve_values(plan, times, histories.curve_counts, found["length"]))
        if histories.system_curve_counts is not None:
            system_sums = SystemCurveSums.of(times, system_curve_values(times, histories.system_curve_counts, raw))
        if block.pfd and plan.is_safety_function and not plan.has_weighted_run:
            found["pfd_plain"] = found["length"]
        elif block.pfd and plan.is_safety_function:
            span, again = method.window.length if method.window else plan.horizon, Recording(window=method.window)
            biased = simulate(block.backends[position], biased_plan(plan), block.seed, replications, again)
            weighted = weighted_run(plan, biased, span)
            found |= weighted.quantities(span)
            if recording.curve_replications:
                pfd_sums = weighted.curve_sums
        columns |= {f"{position}/{name}": values for name, values in found.items()}
    beginnings = (
        [2**power for power in range(4, len(replications).bit_length())]
        if block.curve_end is not None and not replications.start
        else []
    )
    convergence = tuple(
        Moments.of({name: values[:count] for name, values in columns.items()}).without_details() for count in beginnings
    )
    engine = "simpy" if "simpy" in block.backends else "batch"
    histograms = tuple(map(Histogram.of, costs))
    return Sample(
        engine,
        Moments.of(columns),
        histograms,
        curve_sums,
        convergence,
        pfd=pfd_sums,
        periods=periods,
        system_curves=system_sums,
        batches=samples,
    )
