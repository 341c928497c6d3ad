"""Simulate one scenario."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Unpack, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.formulas.places import varying_in
from pmsim.model.long_run import is_long_run
from pmsim.model.policy.jobs import Inspection
from pmsim.model.scenario import Scenario, sections_of, uses_formulas
from pmsim.phrases import counted
from pmsim.results.estimates import Estimate, complement
from pmsim.results.metrics import check_metric
from pmsim.results.rare_events import WARN_BELOW
from pmsim.results.sample import Sample
from pmsim.results.scenario_estimates import ScenarioEstimates
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.studies.evaluation.comparability import main_metric
from pmsim.studies.evaluation.run_warnings import (
    few_replications_warning,
    heavy_tail_text,
    superseded_counts,
    warnings_of,
)
from pmsim.studies.run.default_repair import failures_if_perfect
from pmsim.studies.run.periods import period_ends, periods_of
from pmsim.studies.run.result import RunResult
from pmsim.studies.run.samples import SampleStore
from pmsim.studies.wording.long_run_text import short_warm_up_warning

Estimator = Literal["plain", "control", "rare", "conditional"]
PRECISION_CAP = 10_000_000
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_TAILS = (0.9, 0.95, 0.99)
_FEWEST_TO_STOP = 200
_SECOND_OPINION = 10_000


def run(
    scenario: Scenario | PathLike,
    *,
    precision: float | None = None,
    metric: str | None = None,
    estimator: Estimator = "plain",
    curves: bool = True,
    period: float | None = None,
    samples: bool | PathLike = False,
    **options: Unpack[Options],
) -> RunResult:
    """Simulate a scenario, or the one in a file.

    With `precision`, such as 0.005, it runs until the 95% interval of `metric` is within that share of the estimate,
    and `replications` (by default 10 million) is the cap. `estimator` is "plain", "control" for control variates,
    "conditional" to count rare events at their expectation, or "rare" to do that for major failures' number alone.
    `period`, such as a year in the scenario's unit, also gives the result's `periods`. With `samples=True` the result's
    `samples` has each replication's own values. Given a path, they are written there as CSV, and not kept.
    """
    scenario = as_scenario(scenario)
    if estimator not in get_args(Estimator):
        raise InputError(f"estimator: {brief(estimator)} is not known. {suggestion(estimator, get_args(Estimator))}")
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"precision: is {precision:g}, but must be a share between 0 and 1, such as 0.005 or 0.5%.")
    if estimator == "rare" and is_long_run(scenario):
        raise InputError("estimator: is 'rare', which is for a finite life. In the long run, use 'conditional'.")
    if estimator == "rare" and not scenario.has_majors:
        raise InputError(
            "estimator: is 'rare', but the scenario has no major failures. Add [failure.major], or use 'plain'."
        )
    if estimator == "rare" and any(mode.major and varying_in(mode.major.probability) for mode in scenario.modes):
        raise InputError(
            "estimator: is 'rare', which cannot allow for a major failure's probability that is a formula. Use 'plain'."
        )
    watched = check_metric(metric or ("mission_success" if estimator == "rare" else main_metric(scenario)), "metric")

    def is_precise(sample: Sample) -> bool:
        estimates = sample.estimates()
        estimate = estimates.estimate(watched)
        # For a rare loss it is the chance of failing that must be known closely.
        if estimator in ("rare", "conditional") and watched == "mission_success":
            estimate = complement(estimate)
        narrow = estimate.mean > 0 and estimate.relative_half_width <= (precision or 0)
        return narrow and not estimates.undersampled(watched)

    def enough(sample: Sample) -> bool:
        return sample.count >= _FEWEST_TO_STOP and is_precise(sample)

    ends = () if period is None else period_ends(scenario, period)
    if samples and options.get("checkpoint"):
        raise InputError("samples: cannot go with a checkpoint, which keeps no single replication. Leave one out.")
    study = ["run", precision, watched, estimator, curves, *ends]
    with Runner([scenario], options, study) as runner, SampleStore(samples) as store:
        count = PRECISION_CAP if precision and not runner.replications_given else runner.replications
        request = Request((scenario,), runner.seed, count, histograms=True, curves=curves, period_ends=ends)
        request = _conditional(request, runner) if estimator == "conditional" else replace(request, estimator=estimator)
        try:
            (sample,) = runner.run(
                [replace(request, stop_when=enough if precision else None, take_samples=store.add if samples else None)]
            )
        except Stopped as stop:
            (finished,) = stop.samples
            if not finished:
                raise
            note = f"Interrupted: this is a partial result, from {finished.count:,} of {count:,} replications."
            partial = _result(request, finished, estimator, watched, [note, *runner.notes])
            raise stop.with_result(replace(partial, partial=True, samples=store.finish())) from None
        notes = runner.notes
        if precision and not is_precise(sample):
            helps = estimator != "conditional" and runner.forecast(scenario, runner.seed, count).worth_conditioning(
                [watched]
            )
            remedy = "Use the 'conditional' estimator" if helps else "Raise the number of replications"
            notes.append(
                f"The precision of {100 * precision:g}% in {watched} was not reached within the cap of {count:,}"
                f" replications. {remedy}."
            )
        result = replace(_result(request, sample, estimator, watched, notes), samples=store.finish())
        try:
            result = replace(result, notes=(*result.notes, *failures_if_perfect(scenario, sample, runner)))
            return replace(result, conditional=_second_opinion(request, sample, runner))
        except Stopped as stop:
            raise stop.with_result(result) from None


def _conditional(request: Request, runner: Runner) -> Request:
    forecast = runner.forecast(request.scenarios[0], request.seed, request.replications)
    return replace(request, conditioned=forecast.events_to_condition())


def _second_opinion(request: Request, sample: Sample, runner: Runner) -> Estimate | None:
    """The main metric by the conditional estimator, if that can count an event which the run saw too seldom."""
    metric = main_metric(request.scenarios[0])
    lacking = sample.estimates().undersampled(metric)
    if (
        request.conditioned
        or not lacking
        or any(
            event.expected is None or event.is_rough or event.path.startswith(("shock.", "system."))
            for event in lacking
        )
    ):
        return None
    plain = Request(
        request.scenarios, request.seed, min(sample.count, _SECOND_OPINION), rough=True, pfd=metric == "pfd_avg"
    )
    (conditional,) = runner.run([_conditional(plain, runner)])
    return conditional.estimates().estimate(metric)


def _result(request: Request, sample: Sample, estimator: Estimator, watched: str, notes: list[str]) -> RunResult:
    estimates, (histogram,), (scenario,) = sample.estimates(), sample.histograms, request.scenarios
    relied_on = [main_metric(scenario), watched, "availability"]
    if scenario.system:
        relied_on.append("system_availability")
    if estimates.has("pfd_weighted") or estimates.has("pfd_plain"):
        relied_on = [main_metric(scenario), watched, "pfd_avg"]
    warnings = warnings_of(scenario, sample, 0, relied_on)
    starts = {section.name: start for start, section in sections_of(scenario).items() if start}
    remarks = few_replications_warning(sample)
    if "one_cycle_rate" not in relied_on and estimates.rests_on_few("one_cycle_rate"):
        remarks.append(heavy_tail_text("one_cycle_rate"))
    remarks += short_warm_up_warning(scenario) + _declined(scenario, estimator, estimates)
    if not (estimates.has("exposure") or uses_formulas(scenario) or estimates.is_long_run) and not any(
        ".major was seen" in warning for warning in warnings
    ):
        remarks += _few_majors(estimates)
    return RunResult(
        scenario,
        request.seed,
        sample.count,
        sample.engine,
        estimator,
        estimates.all(),
        estimates.family("cost", "money"),
        estimates.family("count", "count"),
        {level: histogram.quantile(level) for level in _QUANTILES if not estimates.is_long_run},
        {level: sample.tail_mean(level) for level in _TAILS if not estimates.is_long_run},
        partial=False,
        notes=(*notes, *remarks, *warnings),
        superseded=superseded_counts(scenario, estimates),
        conditioned=request.conditioned,
        warnings=tuple(warnings),
        equipment={name: estimates.of_equipment(start) for name, start in starts.items()},
        criticality={name: estimates.criticality(start) for name, start in starts.items()},
        findings={
            path: estimates.family(f"findings/{path}", "count")
            for path, job in scenario.jobs().items()
            if isinstance(job, Inspection)
        },
        crews={crew.name: estimates.of_crew(crew.name) for crew in scenario.crew},
        parts={part.name: estimates.of_part(part.name) for part in scenario.part},
        periods=periods_of(sample, request.period_ends),
        _sample=sample,
    )


def _declined(scenario: Scenario, estimator: Estimator, estimates: ScenarioEstimates) -> list[str]:
    """Notes on the sharper estimators that cannot allow for the scenario's formulas."""
    notes = []
    if estimates.has("pfd_plain"):
        notes.append(
            "pfd_avg is a plain mean, since importance sampling cannot allow for a formula that varies or for a pace."
            " A small value needs many replications."
        )
    if estimator == "conditional" and uses_formulas(scenario):
        notes.append(
            "The 'conditional' estimator cannot allow for formulas that vary, so the events of a unit that has them"
            " are counted as they were drawn."
        )
    return notes


def _few_majors(estimates: ScenarioEstimates) -> list[str]:
    seen = round(estimates.estimate("major_failures").mean * estimates.moments.count)
    if seen >= WARN_BELOW or not any(event.impact("exposure").mean for event in estimates.rare_events):
        return []
    return [
        f"Major failures were seen {counted(seen, 'time')}, so their chance is only roughly known. The 'conditional'"
        " estimator needs none to be seen."
    ]
