"""Simulate one scenario."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack, get_args

from pmsim.engines.plan import Estimator
from pmsim.errors import InputError, Interrupted, brief, suggestion
from pmsim.io.output import PathLike, write_file
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.curves import Curves
from pmsim.results.estimates import Estimate, complement
from pmsim.results.metrics import check_metric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.runner import Options, Runner, Stopped

if TYPE_CHECKING:
    from pmsim.report.document import Document

PRECISION_CAP = 10_000_000
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_TAILS = (0.9, 0.95, 0.99)
_FEWEST_TO_STOP = 200
_FEW = 30


@dataclass(frozen=True, repr=False, eq=False)
class RunResult(Result):
    """Every metric of a scenario with its error. `result["cost"]` is short for `result.metrics["cost"]`."""

    scenario: Scenario
    seed: int
    replications: int
    engine: str
    estimator: str
    metrics: dict[str, Estimate]
    cost_by_cause: dict[str, Estimate]
    jobs: dict[str, Estimate]
    """How often each repair and task was done, by its path."""
    cost_quantiles: dict[float, Estimate]
    cost_cvar: dict[float, Estimate]
    """The mean of the costs beyond each quantile."""
    partial: bool
    notes: tuple[str, ...]
    _sample: Sample = field(kw_only=True)

    def __getitem__(self, metric: str) -> Estimate:
        if metric not in self.metrics:
            raise KeyError(f"'{metric}' is not a metric of this run. {suggestion(metric, self.metrics)}")
        return self.metrics[metric]

    @cached_property
    def curves(self) -> Curves | None:
        """Failures, availability and survival over time, unless the run was asked to keep none."""
        sums, has_downtime = self._sample.curves, "downtime" in self.metrics
        return sums.curves(has_downtime=has_downtime, has_majors=self.scenario.has_majors) if sums else None

    def write_log(self, path: PathLike) -> int:
        """Write the first replications, as many as fit 250,000 rows, as a log that `fit` reads. Returns how many."""
        from pmsim.studies.run.simulated_log import simulated_log

        text, count = simulated_log(self.scenario, self.seed, self.replications)
        write_file(path, text)
        return count

    def rows(self) -> list[dict[str, Any]]:
        return [{"metric": name, **estimate.to_dict()} for name, estimate in self.metrics.items()]

    def _data(self) -> dict[str, Any]:
        tables = ("metrics", "cost_by_cause", "jobs", "cost_quantiles", "cost_cvar")
        return {
            "scenario": self.scenario.name,
            "time_unit": self.scenario.time_unit,
            **{key: getattr(self, key) for key in ("seed", "replications", "engine", "estimator", "partial", "notes")},
            **{table: {key: value.to_dict() for key, value in getattr(self, table).items()} for table in tables},
            "curves": self.curves and self.curves.to_dict(),
        }

    def _document(self) -> Document:
        from pmsim.studies.run.page import document

        return document(self)


def main_metric(scenario: Scenario) -> str:
    """What a study is about unless told otherwise: cost, by the unit of time in a cycle; failures if all is free."""
    spares = scenario.fleet.spares
    priced = any(job.cost != 0 or getattr(job, "penalty", None) for job in scenario.jobs().values())
    if not (priced or scenario.costs.downtime_rate or (spares and spares.holding_rate)):
        return "failures"
    return "cost_rate" if scenario.run.horizon == "cycle" else "cost"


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


def cautions(scenario: Scenario, sample: Sample, position: int = 0) -> list[str]:
    """Reasons to doubt the intervals themselves."""
    failures, majors = (
        round(sample.moments.mean(f"{position}/{name}") * sample.count) for name in ("failures", "major_failures")
    )
    if sample.count < _FEW:
        return ["With so few replications the errors are themselves uncertain, and one replication gives none."]
    if scenario.has_majors and majors < _FEW:
        return [
            f"Major failures were seen {majors} times, too few for the intervals of cost to allow for them. Run more"
            " replications. For their probability alone, the 'rare' estimator needs none to be seen."
        ]
    if failures < _FEW:
        return [
            f"Failures were seen {failures} times, too few for the intervals of cost to allow for them. Run more"
            " replications."
        ]
    return []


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
