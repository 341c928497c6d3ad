"""Finds how long repairs may take before the answer that assumes instant repair is too far off."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Unpack

from pmsim.errors import ClusterLost, InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.distributions import average, stretched
from pmsim.model.formulas.places import varying_in
from pmsim.model.long_run import is_long_run
from pmsim.model.scenario import Scenario, lead_times, unit_count
from pmsim.phrases import listed
from pmsim.results.estimates import Estimate, symmetric
from pmsim.results.metrics import check_metric
from pmsim.simulation.runner.long_run import fewest_replications
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.simulation.variance_reduction.typical_jobs import typical_jobs
from pmsim.studies.evaluation.comparability import main_availability, main_metric, reported
from pmsim.studies.evaluation.evaluator import (
    Contrast,
    Evaluator,
    exact_metrics,
    independent_seed,
    raise_if_error,
    search_replications,
)
from pmsim.studies.evaluation.unpriced_failures import unpriced_failures
from pmsim.studies.repair_time.result import Limit, RepairTimeStudy, Shift, Step
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import best_values, variables_of
from pmsim.studies.search.variables import Variable, free_variables
from pmsim.studies.wording.advice_text import held_tasks_text

_AT_A_TIME, _PILOT_JOBS = 3, 40_000
_BRIEFEST = 1e-9
"""To find the limit as repairs become instant, the mean repair is set to this share of a replication."""


def unscaled_waits(scenario: Scenario) -> list[str]:
    """What the scenario's jobs wait for that is not a time which could be scaled."""
    waits = {
        "shifts": any(crew.shift for crew in scenario.crew),
        "the weather": any(crew.weather for crew in scenario.crew),
        "the other jobs of a call-out": any(crew.call_out and crew.call_out.after > 1 for crew in scenario.crew),
    }
    return [name for name, is_there in waits.items() if is_there]


def with_times_scaled(scenario: Scenario, scale: float, *, instant: bool = False) -> Scenario:
    """The scenario with every delay, duration, lead time and travel multiplied by `scale`.

    With `instant`, the times are still drawn, for penalties and costs, but no time passes.
    """
    times = {
        f"{path}.{key}": getattr(job, key) for path, job in scenario.jobs().items() for key in ("delay", "duration")
    }
    times |= lead_times(scenario)
    times |= {f"crew.{crew.name}.travel": crew.travel for crew in scenario.crew}
    # Even a job that takes no time waits for those, unless time is ignored.
    ignored = instant and (scale > 0 or bool(unscaled_waits(scenario)))
    return scenario.with_values(
        {path: stretched(time, scale) for path, time in times.items()} | {"run.ignore_durations": ignored}
    )


def repair_time(
    scenario: Scenario | PathLike,
    *,
    tolerance: float = 0.05,
    scales: Sequence[float] | None = None,
    vary: Mapping[str, Iterable[float]] | None = None,
    metric: str | None = None,
    **options: Unpack[Options],
) -> RepairTimeStudy:
    """Scale all of a scenario's times from zero upward, and find where the instant-repair answer is off by `tolerance`.

    `scales` replaces the automatic choice of factors. With `vary`, as for `optimize`, it also finds how far the best
    policy moves, and what it costs to keep the policy that is best under instant repair. `metric` is the answer
    that is judged: by default the cost, or the cost rate.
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
    timed = _timed_job(scenario)
    notes, has_times = [], timed is not None
    if not has_times:
        scenario = _with_fixed_repairs(scenario)
        notes.append(
            "The scenario gives no times, so each repair is given a fixed one, and planned work stays instant."
        )
    if waits := unscaled_waits(scenario):
        notes.append(
            f"Even the shortest repair waits for {listed(waits)}: that is not scaled. The instant answer does not."
        )
    job, time = timed or _timed_job(scenario) or ("failure.repair", Estimate.exact(1.0))
    mean = time.mean
    named, metric = [metric] if metric else [], check_metric(metric or main_metric(scenario), "metric")
    watched = tuple(dict.fromkeys([metric, reported("failures", scenario)]))
    unpriced = unpriced_failures(scenario, metric) if vary else ()
    variables = free_variables(scenario, variables_of(scenario, vary), unpriced) if vary else []
    with Runner([given], options, ["repair-time", tolerance, scales, vary, *named]) as runner:
        size = search_replications(with_times_scaled(scenario, 0), runner, 0.1)
        evaluator = Evaluator(runner, watched, "simulation", size, runner.seed)
        evaluator = evaluator.with_conditioning([with_times_scaled(scenario, 1 if has_times else 0)])
        runs = _ScaledRuns(scenario, mean, evaluator)
        closed = metric in exact_metrics(with_times_scaled(scenario, 1, instant=True), runner)

        def result_so_far(shifts: tuple[Shift, ...] = ()) -> RepairTimeStudy:
            steps = runs.steps()
            as_given = runs.measured.get(1.0) if has_times else None
            lacking = [step.contrasts[metric].warnings for step in [as_given, *steps] if step]
            warnings = (*next(filter(None, lacking), ()), *held_tasks_text(unpriced))
            return RepairTimeStudy(
                given,
                metric,
                tolerance,
                job,
                closed,
                steps,
                {name: _widened(runs.limit(name, tolerance), time) for name in watched},
                as_given,
                shifts,
                runner.seed,
                size,
                (*notes, *runner.notes, *warnings),
                evaluator.conditioned,
                warnings,
            )

        try:
            runner.expect(16, 0.3 if variables else 1.0)
            runs = runs.with_briefest()
            if scales is None:
                runs.automatic(tolerance, has_times)
            else:
                runs.measure(sorted({0.0, *scales}))
            runs.measure([1.0] if has_times else [])
            runner.expect(80, 1.0)
            if not variables:
                return result_so_far()
            last, limit = runs.steps()[-1].scale, runs.limit(metric, tolerance).value / mean
            factors = {limit if limit < math.inf else last / 2, last, 1.0 if has_times else last}
            return result_so_far(_shifts(scenario, variables, sorted(factors - {0.0}), mean, evaluator))
        except (KeyboardInterrupt, ClusterLost) as stop:
            raise Stopped.by(stop).with_result(
                _as_partial(result_so_far()) if len(runs.measured) > 1 else None
            ) from None


def _widened(limit: Limit, mean: Estimate) -> Limit:
    """A limit whose interval allows for the error in the mean repair, of which it is a multiple."""
    return replace(limit, low=limit.low * (mean.low / mean.mean), high=limit.high * (mean.high / mean.mean))


def _as_partial(result: RepairTimeStudy) -> RepairTimeStudy:
    warning = f"Interrupted: this is a partial result, from the {len(result.steps)} repair times measured so far."
    return replace(result, partial=True, notes=(warning, *result.notes), warnings=(warning, *result.warnings))


@dataclass(frozen=True)
class _ScaledRuns:
    """The runs of a scenario at several multiples of its times. `mean` is its mean repair at the factor 1."""

    scenario: Scenario
    mean: float
    evaluator: Evaluator
    measured: dict[float, Step] = field(default_factory=dict)
    """The results so far, by factor."""
    longest: float = math.inf
    """The factor at which the mean repair fills a replication."""
    briefest: dict[str, Contrast] = field(default_factory=dict)
    """Each metric's contrast as the factor tends to 0. If only downtime is priced, that differs from its value at 0."""

    def steps(self) -> tuple[Step, ...]:
        return tuple(self.measured[factor] for factor in sorted(self.measured))

    def measure(self, factors: Iterable[float]) -> None:
        """Simulate these factors, a few at a time so that an interruption loses little."""
        waiting = [factor for factor in factors if factor not in self.measured]
        for start in range(0, len(waiting), _AT_A_TIME):
            self.measured.update({step.scale: step for step in self._steps_at(waiting[start : start + _AT_A_TIME])})

    def with_briefest(self) -> _ScaledRuns:
        rough = self._rough()
        instant = with_times_scaled(self.scenario, 0)
        longest = _span_of(instant, rough.evaluator) / self.mean
        return replace(self, longest=longest, briefest=rough._steps_at([_BRIEFEST * longest])[0].contrasts)

    def limit(self, metric: str, tolerance: float) -> Limit:
        steps = self.steps()
        errors = [step.contrasts[metric].relative for step in steps]
        if steps[0].contrasts[metric].second.mean == 0 or self._always_too_far(metric, tolerance):
            errors[0] = self.briefest[metric].relative
        return _limit([step.mean_repair for step in steps], errors, tolerance)

    def _always_too_far(self, metric: str, tolerance: float) -> bool:
        return abs(self.briefest[metric].relative.mean) > tolerance

    def _rough(self) -> _ScaledRuns:
        size = self.evaluator.replications
        return replace(
            self, evaluator=replace(self.evaluator, replications=max(size // 8, min(size, 300)), rare_below=0)
        )

    def _steps_at(self, factors: list[float]) -> list[Step]:
        scenario, watched = self.scenario, self.evaluator.metrics
        availability = main_availability([scenario])
        evaluator = replace(self.evaluator, metrics=(*watched, availability))
        pairs = [(with_times_scaled(scenario, f, instant=True), with_times_scaled(scenario, f)) for f in factors]
        return [
            Step(factor, factor * self.mean, contrasts[availability].second, {m: contrasts[m] for m in watched})
            for factor, contrasts in zip(factors, map(raise_if_error, evaluator.contrasts(pairs)), strict=True)
        ]

    def automatic(self, tolerance: float, has_times: bool) -> None:
        """Choose and simulate evenly spaced factors, to well beyond the one at which the error passes the tolerance."""
        metric, rough = self.evaluator.metrics[0], self._rough()

        def too_far(factor: float) -> bool:
            return abs(rough._steps_at([factor])[0].contrasts[metric].relative.mean) > tolerance

        if self._always_too_far(metric, tolerance):
            # There is no crossing to find, so go to twice the times as given, or to 1% of a replication.
            self.measure(index * (1 / 4 if has_times else self.longest / 800) for index in range(9))
            return
        stride = _reach(too_far, self.longest) / 8
        if has_times:
            # Otherwise a factor is a time, and rounding it would make the answer depend on the unit.
            stride = float(f"{stride:.1e}")
        self.measure(stride * index for index in range(9))
        crossing = self.limit(metric, tolerance).value / self.mean
        if crossing < math.inf:
            # More points round the crossing keep the interpolation's error below the simulation's.
            self.measure(stride * (math.floor(crossing / stride) + quarter / 4) for quarter in (1, 2, 3))


def _span_of(scenario: Scenario, evaluator: Evaluator) -> float:
    """The mean length of a replication. The long run has none, so ten times the time between two jobs stands for it."""
    if not is_long_run(scenario):
        return raise_if_error(replace(evaluator, metrics=("length",)).scores([scenario])[0])["length"].mean
    rates = raise_if_error(evaluator.samples([scenario])[0]).estimates().family("count", "count")
    return 10 * unit_count(scenario) / (sum(rate.mean for rate in rates.values()) or 1.0)


def _with_fixed_repairs(scenario: Scenario) -> Scenario:
    durations = {}
    for path, mode in scenario.modes_by_path().items():
        job = "major" if mode.major and mode.major.probability == 1 else "repair"
        durations[f"{path}.{job}.duration"] = 1.0
    return scenario.with_values(durations)


def _timed_job(scenario: Scenario) -> tuple[str, Estimate] | None:
    """The path and the mean time of the first job that takes time, or else of a lead time.

    If the time is a formula, its mean comes from a pilot run, and has an error.
    """
    for (path, job), written in zip(typical_jobs(scenario, _PILOT_JOBS).items(), scenario.jobs().values(), strict=True):
        sampled = [getattr(job, key) for key in ("delay", "duration") if varying_in(getattr(written, key))]
        if mean := average(job.delay) + average(job.duration):
            return path, symmetric(
                mean, sum(math.sqrt(each.variance() / len(each.values)) for each in sampled), math.inf
            )
    return next(((path, Estimate.exact(average(time))) for path, time in lead_times(scenario).items() if time), None)


def _reach(too_far: Callable[[float], bool], longest: float) -> float:
    """A factor two to four times the first at which the error is `too_far`. `longest` fills a replication."""
    factor = longest * 4.0**-7
    while factor > longest * _BRIEFEST and too_far(factor):
        factor /= 4**3
    while factor < longest and not too_far(factor):
        factor *= 4
    factor = factor if factor >= longest or too_far(factor / 2) else 2 * factor
    return min(factor, longest)


def _limit(repairs: Sequence[float], errors: Sequence[Estimate], tolerance: float) -> Limit:
    """The mean repair at which the size of the error first passes the tolerance, by linear interpolation."""

    def crossing(sizes: list[float]) -> float:
        for (before, small), (after, large) in pairwise(zip(repairs, sizes, strict=True)):
            if large > tolerance:
                return (
                    before + (after - before) * max(tolerance - small, 0) / (large - small) if large > small else before
                )
        return math.inf

    return Limit(
        crossing([abs(error.mean) for error in errors]),
        crossing([max(-error.low, error.high) for error in errors]),
        crossing([max(error.low, -error.high, 0.0) for error in errors]),
    )


def _shifts(
    scenario: Scenario, variables: Sequence[Variable], factors: list[float], mean: float, evaluator: Evaluator
) -> tuple[Shift, ...]:
    size = (
        evaluator.replications
        if evaluator.runner.replications_given
        else max(evaluator.replications // 5, fewest_replications(scenario, 300))
    )
    searching = replace(evaluator, metrics=evaluator.metrics[:1], method="auto", replications=size)
    fresh = replace(searching, replications=evaluator.replications, seed=independent_seed(evaluator.seed, "final"))

    def best(scaled: Scenario) -> dict[str, float]:
        return best_values(Search(scaled, variables, searching))

    # Penalties and costs by duration make even the instant-repair optimum depend on the times.
    timeless = not any(getattr(job, "penalty", None) or job.cost_terms.per_duration for job in scenario.jobs().values())
    at_zero, shifts = best(with_times_scaled(scenario, 0, instant=True)), []
    for factor in [0.0, *factors]:
        scaled = with_times_scaled(scenario, factor)
        kept = at_zero if timeless or not factor else best(with_times_scaled(scenario, factor, instant=True))
        moved = best(scaled) if factor else kept
        (found,) = fresh.contrasts([(scaled.with_values(kept), scaled.with_values(moved))])
        shifts.append(Shift(factor, factor * mean, moved, raise_if_error(found)[fresh.metrics[0]]))
    return tuple(shifts)
