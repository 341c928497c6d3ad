"""How long repairs may take before the answer that assumes instant repair is too far off."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Unpack

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.distributions import average, stretched
from pmsim.model.scenario import Scenario
from pmsim.runner.runner import Options, Runner
from pmsim.studies.repair_time.result import Limit, RepairTimeStudy, Shift, Step
from pmsim.studies.shared.best import find_best, variables_of
from pmsim.studies.shared.footing import main_metric
from pmsim.studies.shared.judge import Judge, accepted, other_seed, search_size
from pmsim.studies.shared.search import Search


def with_times_scaled(scenario: Scenario, scale: float, *, instant: bool = False) -> Scenario:
    """Every delay, duration and lead time times `scale`; with `instant`, they are drawn but take no time."""
    times = {
        f"{path}.{key}": getattr(job, key) for path, job in scenario.jobs().items() for key in ("delay", "duration")
    }
    times |= {"fleet.spares.lead_time": scenario.fleet.spares.lead_time} if scenario.fleet.spares else {}
    return scenario.with_values(
        {path: stretched(time, scale) for path, time in times.items()} | {"run.ignore_durations": instant and scale > 0}
    )


def repair_time(
    scenario: Scenario | PathLike,
    *,
    tolerance: float = 0.05,
    scales: Sequence[float] | None = None,
    vary: Mapping[str, Iterable[float]] | None = None,
    **options: Unpack[Options],
) -> RepairTimeStudy:
    """Scale all of a scenario's times from zero upward, and find where the instant-repair answer is off by `tolerance`.

    `scales` replaces the automatic choice of factors. With `vary`, as for `optimize`, it also finds how far the best
    policy moves, and what it costs to keep the policy that is best under instant repair.
    """
    given = scenario = as_scenario(scenario)
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance: is {tolerance:g}, but must be a share between 0 and 1, such as 0.05 or 5%.")
    if scales is not None and not (
        0 < len(scales) <= 200 and all(0 <= scale < 1e12 for scale in scales) and max(scales) > 0
    ):
        raise InputError(
            f"scales: are {list(scales)[:10]}, but must be up to 200 factors, none negative and one above 0."
        )
    notes = []
    if not (timed := _timed_job(scenario)):
        failing = [
            f"{scenario.mode_path(m)}.{'major' if m.major and m.major.probability == 1 else 'repair'}"
            for m in scenario.modes
        ]
        scenario = scenario.with_values({f"{path}.duration": 1.0 for path in failing})
        notes.append(
            "The scenario gives no times, so each repair is given a fixed one, and planned work stays instant."
        )
    job, mean = _timed_job(scenario) or ("failure.repair", 1.0)
    metric = main_metric(scenario)
    watched = tuple(dict.fromkeys([metric, "failures"]))
    with Runner([given], options, ["repair-time", tolerance, scales, vary]) as runner:
        size = search_size(with_times_scaled(scenario, 0), runner, 0.1)
        judge = Judge(runner, (*watched, "availability", "length"), "simulation", size, runner.seed)

        def measure(factors: Iterable[float], judge: Judge = judge) -> list[Step]:
            factors = list(factors)
            pairs = [(with_times_scaled(scenario, f, instant=True), with_times_scaled(scenario, f)) for f in factors]
            found = list(map(accepted, judge.contrasts(pairs)))
            return [
                Step(f, f * mean, c["availability"].second, {m: c[m] for m in watched})
                for f, c in zip(factors, found, strict=True)
            ]

        runner.expect(8, 0.3 if vary else 1.0)
        if scales is None:
            rough = replace(judge, replications=max(size // 8, min(size, 300)))
            length = accepted(rough.scores([with_times_scaled(scenario, 0)])[0])["length"].mean
            top = _reach(
                lambda factor: abs(measure([factor], rough)[0].contrasts[metric].relative.mean) > tolerance,
                length / mean,
            )
            steps = measure(top * eighth / 8 for eighth in range(9))
            # More points round the crossing keep the interpolation's error below the simulation's.
            if (crossing := _limit(steps, metric, tolerance).value / mean) < math.inf:
                steps += measure(top * (math.floor(8 * crossing / top) + quarter / 4) / 8 for quarter in (1, 2, 3))
        else:
            steps = measure({0.0, *scales})
        as_given = measure([1.0])[0] if timed else None
        steps = sorted(
            {step.scale: step for step in [*steps, *([as_given] if as_given else [])]}.values(), key=lambda s: s.scale
        )
        limits = {name: _limit(steps, name, tolerance) for name in watched}
        runner.expect(80, 1.0)
        factors = [
            limits[metric].value / mean if limits[metric].value < math.inf else steps[-1].scale / 2,
            steps[-1].scale,
        ]
        shifts = (
            _shifts(scenario, vary, sorted({*factors, *([1.0] if timed else [])} - {0.0}), mean, judge) if vary else ()
        )
    closed = metric in exact_values(with_times_scaled(scenario, 1, instant=True)).values
    return RepairTimeStudy(
        given,
        metric,
        tolerance,
        job,
        closed,
        tuple(steps),
        limits,
        as_given,
        shifts,
        runner.seed,
        size,
        (*notes, *runner.notes),
    )


def _timed_job(scenario: Scenario) -> tuple[str, float] | None:
    """The first job that takes time, and its mean time; failing that, the spares' lead time."""
    times = {path: average(job.delay) + average(job.duration) for path, job in scenario.jobs().items()}
    times |= {"fleet.spares.lead_time": average(scenario.fleet.spares.lead_time)} if scenario.fleet.spares else {}
    return next(((path, time) for path, time in times.items() if time), None)


def _reach(too_far: Callable[[float], bool], longest: float) -> float:
    """A round factor, two to four times the first at which the error is `too_far`. `longest` fills a replication."""
    factor = longest * 4.0**-7
    while factor > longest * 1e-12 and too_far(factor):
        factor /= 4**3
    while factor < longest and not too_far(factor):
        factor *= 4
    factor = factor if factor >= longest or too_far(factor / 2) else 2 * factor
    return float(f"{min(factor, longest) / 8:.1e}") * 8


def _limit(steps: Sequence[Step], metric: str, tolerance: float) -> Limit:
    def crossing(sizes: list[float]) -> float:
        for (before, small), (after, large) in pairwise(zip((step.mean_repair for step in steps), sizes, strict=True)):
            if large > tolerance:
                return (
                    before + (after - before) * max(tolerance - small, 0) / (large - small) if large > small else before
                )
        return math.inf

    errors = [step.contrasts[metric].relative for step in steps]
    return Limit(
        crossing([abs(error.mean) for error in errors]),
        crossing([max(-error.low, error.high) for error in errors]),
        crossing([max(error.low, -error.high, 0.0) for error in errors]),
    )


def _shifts(
    scenario: Scenario, vary: Mapping[str, Iterable[float]], factors: list[float], mean: float, judge: Judge
) -> tuple[Shift, ...]:
    variables = variables_of(scenario, vary)
    size = judge.replications if judge.runner.replications_given else max(judge.replications // 5, 300)
    searching = Judge(judge.runner, judge.metrics[:1], "auto", size, judge.seed)
    fresh = replace(searching, replications=judge.replications, seed=other_seed(judge.seed, "final"))

    def best(world: Scenario) -> dict[str, float]:
        search = find_best(Search(world, variables, searching))
        return search.values(search.best)

    # Penalties and costs by duration make even the instant-repair optimum depend on the times.
    timeless = not any(getattr(job, "penalty", None) or job.cost_terms.per_duration for job in scenario.jobs().values())
    at_zero, shifts = best(with_times_scaled(scenario, 0, instant=True)), []
    for factor in [0.0, *factors]:
        world = with_times_scaled(scenario, factor)
        kept = at_zero if timeless or not factor else best(with_times_scaled(scenario, factor, instant=True))
        moved = best(world) if factor else kept
        (found,) = fresh.contrasts([(world.with_values(kept), world.with_values(moved))])
        shifts.append(Shift(factor, factor * mean, moved, accepted(found)[fresh.metrics[0]]))
    return tuple(shifts)
