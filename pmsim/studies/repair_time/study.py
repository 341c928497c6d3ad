"""How long repairs may take before the answer that assumes instant repair is too far off."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Unpack

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.distributions import average, stretched
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.runner.runner import Options, Runner
from pmsim.studies.run.study import main_metric
from pmsim.studies.shared.judge import Contrast, Judge, accepted, other_seed, search_size

if TYPE_CHECKING:
    from pmsim.report.document import Document


@dataclass(frozen=True)
class Step:
    """The scenario with all its times multiplied by `scale`."""

    scale: float
    mean_repair: float
    availability: Estimate
    contrasts: dict[str, Contrast]
    """By metric, the instant-repair answer (first) against the real one (second). `relative` is its error."""


@dataclass(frozen=True)
class Shift:
    """The best policy when the times are multiplied by `scale`."""

    scale: float
    mean_repair: float
    best: dict[str, float]
    keeping: Contrast
    """The policy that is best under instant repair (first) against that one (second)."""


@dataclass(frozen=True)
class Limit:
    """The mean repair at which an error first passes the tolerance, with a 95% interval; inf if it never does."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, repr=False, eq=False)
class RepairTimeStudy(Result):
    scenario: Scenario
    metric: str
    tolerance: float
    job: str
    """The path of the job whose mean delay plus duration is called the mean repair."""
    has_closed_form: bool
    steps: tuple[Step, ...]
    limits: dict[str, Limit]
    """By metric."""
    as_given: Step | None
    shifts: tuple[Shift, ...]
    seed: int
    replications: int
    notes: tuple[str, ...]

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for step in self.steps:
            columns = {"availability": step.availability}
            for name, found in step.contrasts.items():
                columns |= {f"{name}_instant": found.first, name: found.second, f"{name}_error": found.relative}
            parts = {
                n if p == "mean" else f"{n}_{p}": v
                for n, estimate in columns.items()
                for p, v in estimate.to_dict().items()
            }
            rows.append({"scale": step.scale, "mean_repair": step.mean_repair, **parts})
        return rows

    def _data(self) -> dict[str, Any]:
        facts = ("metric", "tolerance", "job", "has_closed_form", "seed", "replications", "notes", "conclusion")
        optima = [
            {
                **{key: getattr(shift, key) for key in ("scale", "mean_repair", "best")},
                "objective": shift.keeping.second.to_dict(),
                "cost_of_keeping": shift.keeping.difference.to_dict(),
            }
            for shift in self.shifts
        ]
        limits = {name: vars(limit) for name, limit in self.limits.items()}
        return {
            "scenario": self.scenario.name,
            **{k: getattr(self, k) for k in facts},
            "limits": limits,
            "points": self.rows(),
            "optima": optima,
        }

    def _document(self) -> Document:
        from pmsim.studies.repair_time.page import document

        return document(self)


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
    from pmsim.studies.optimize.study import find_best, variables_of
    from pmsim.studies.shared.search import Search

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
