"""Simulate one scenario."""

from __future__ import annotations

from typing import Unpack, get_args

from pmsim.engines.plan import Estimator
from pmsim.errors import InputError, Interrupted, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import complement
from pmsim.results.metrics import check_metric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.runner import Options, Runner, Stopped
from pmsim.studies.run.result import RunResult
from pmsim.studies.shared.cautions import cautions
from pmsim.studies.shared.footing import main_metric

PRECISION_CAP = 10_000_000
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_TAILS = (0.9, 0.95, 0.99)
_FEWEST_TO_STOP = 200


def run(
    scenario: Scenario | PathLike,
    *,
    precision: float | None = None,
    metric: str | None = None,
    estimator: Estimator = "plain",
    curves: bool = True,
    **options: Unpack[Options],
) -> RunResult:
    """Simulate a scenario, or the one in a file.

    With `precision`, such as 0.005, it runs until the 95% interval of `metric` is within that share of the estimate,
    and `replications` (by default 10 million) is the cap. `estimator` is "plain", "control" for control variates, or
    "rare" for major failures too rare to count.
    """
    scenario = as_scenario(scenario)
    if estimator not in get_args(Estimator):
        raise InputError(f"estimator: {brief(estimator)} is not known. {suggestion(estimator, get_args(Estimator))}")
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"precision: is {precision:g}, but must be a share between 0 and 1, such as 0.005 or 0.5%.")
    if estimator == "rare" and not scenario.has_majors:
        raise InputError(
            "estimator: is 'rare', but the scenario has no major failures. Add [failure.major], or use 'plain'."
        )
    watched = check_metric(metric or ("mission_success" if estimator == "rare" else main_metric(scenario)), "metric")

    def width(sample: Sample) -> float:
        estimate = sample.reading().estimate(watched)
        # For a rare loss it is the chance of failing that must be known closely.
        if estimator == "rare" and watched == "mission_success":
            estimate = complement(estimate)
        return estimate.relative_half_width if estimate.mean else float("inf")

    def enough(sample: Sample) -> bool:
        return sample.count >= _FEWEST_TO_STOP and width(sample) <= (precision or 0)

    with Runner([scenario], options, ["run", precision, watched, estimator, curves]) as runner:
        count = PRECISION_CAP if precision and not runner.replications_given else runner.replications
        request = Request((scenario,), runner.seed, count, estimator, True, curves, enough if precision else None)
        try:
            (sample,) = runner.run([request])
        except Stopped as stop:
            (found,) = stop.samples
            notes = (
                [f"Interrupted: this is a partial result, from {found.count:,} of {count:,} replications."]
                if found
                else []
            )
            raise Interrupted(found and _result(request, found, [*notes, *runner.notes], partial=True)) from None
    notes = runner.notes
    if precision and not width(sample) <= precision:
        notes.append(
            f"The precision of {100 * precision:g}% in {watched} was not reached within the cap of {count:,}"
            " replications."
            " Raise the number of replications."
        )
    return _result(request, sample, notes, partial=False)


def _result(request: Request, sample: Sample, notes: list[str], *, partial: bool) -> RunResult:
    reading, (histogram,), (scenario,) = sample.reading(), sample.histograms, request.scenarios
    return RunResult(
        scenario,
        request.seed,
        sample.count,
        sample.engine,
        request.estimator,
        reading.all(),
        reading.family("cost", "money"),
        reading.family("count", "count"),
        {level: histogram.quantile(level) for level in _QUANTILES},
        {level: histogram.tail_mean(level) for level in _TAILS},
        partial,
        (*notes, *cautions(scenario, sample)),
        _sample=sample,
    )
