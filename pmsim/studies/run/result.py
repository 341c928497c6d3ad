"""The result that `run` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pmsim.errors import suggestion
from pmsim.io.output import PathLike, write_file
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.curves import Curves, SystemCurves
from pmsim.results.estimates import Estimate
from pmsim.results.moments import Vector
from pmsim.results.periods import Period
from pmsim.results.pfd_curve import PfdCurve
from pmsim.results.sample import Sample
from pmsim.simulation.runner.long_run import method_for
from pmsim.studies.evaluation.comparability import reported
from pmsim.studies.run.simulated_log import simulated_log


@dataclass(frozen=True, repr=False, eq=False)
class RunResult(Result):
    """The result of `run`: every metric with its error. `result["cost"]` is short for `result.metrics["cost"]`."""

    scenario: Scenario
    seed: int
    replications: int
    engine: str
    estimator: str
    metrics: dict[str, Estimate]
    """Each metric's estimate, by name."""
    cost_by_cause: dict[str, Estimate]
    """The cost, split into repairs, maintenance, downtime and so on."""
    jobs: dict[str, Estimate]
    """How often each repair and task was done, by its path."""
    cost_quantiles: dict[float, Estimate]
    """The quantiles of one replication's cost, by level."""
    cost_cvar: dict[float, Estimate]
    """The mean of the costs beyond each quantile."""
    partial: bool
    """Whether the run was interrupted before it had all its replications."""
    notes: tuple[str, ...]
    superseded: dict[str, Estimate] = field(default_factory=dict, kw_only=True)
    """The number of each task's turns that another task superseded, by the task's path."""
    conditioned: tuple[str, ...] = field(default=(), kw_only=True)
    """The events that were counted at their expectation."""
    conditional: Estimate | None = field(default=None, kw_only=True)
    """The main metric by the conditional estimator, if this run saw some event too seldom."""
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    """The notes that are important enough to go in the conclusion."""
    equipment: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    """In a plant, each equipment's own metrics, and the `system_cost` of the stops and shortfalls that it causes."""
    criticality: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    """By equipment, the shares of the system's `stops` and `downtime` that its units cause."""
    crews: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    """By named crew: its `jobs`, its time at `work`, its `utilisation` while on shift, and a job's mean `wait`."""
    parts: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    """By part: the number `used`, `orders`, the mean `on_hand`, `stockouts`, their share, and a claim's mean `wait`."""
    findings: dict[str, dict[str, Estimate]] = field(default_factory=dict, kw_only=True)
    """By an inspection's path, the `hidden_failures` and `defects` that it found, and the `tasks` that it raised."""
    periods: tuple[Period, ...] = field(default=(), kw_only=True)
    """The results by period, if the run was given a `period`. Each has a `start`, an `end` and `metrics`."""
    samples: dict[str, Vector] = field(default_factory=dict, kw_only=True)
    """By metric, an array of each replication's own value, if the run was given `samples=True`."""
    _sample: Sample = field(kw_only=True)

    def __getitem__(self, metric: str) -> Estimate:
        if metric not in self.metrics:
            raise KeyError(f"'{metric}' is not a metric of this run. {suggestion(metric, self.metrics)}")
        return self.metrics[metric]

    def _amount(self, total: str, equipment: str | None = None) -> Estimate | None:
        """A total of the whole or of one equipment, or in the long run its rate; `None` if the run has neither."""
        return (self.metrics if equipment is None else self.equipment[equipment]).get(reported(total, self.scenario))

    def _mean(self, total: str, equipment: str | None = None) -> float:
        estimate = self._amount(total, equipment)
        return estimate.mean if estimate else 0.0

    @cached_property
    def curves(self) -> Curves | None:
        """Failures, availability and survival over time, unless the run was asked to keep none."""
        sums, has_downtime = self._sample.curves, "downtime" in self.metrics
        return sums.curves(has_downtime=has_downtime, has_majors=self.scenario.has_majors) if sums else None

    @cached_property
    def system_curves(self) -> SystemCurves | None:
        """The system's availability and reliability over time, if there is a system and the run kept curves."""
        sums = self._sample.system_curves
        return sums.curves(has_downtime="downtime" in self.metrics) if sums else None

    @cached_property
    def pfd_curve(self) -> PfdCurve | None:
        """A safety function's chance of being down over time."""
        sums = self._sample.pfd
        return sums.curve() if sums and self._sample.estimates().is_weighted("pfd_avg") else None

    def _share_caused(self, name: str, what: str) -> float:
        share = self.criticality[name].get(what)
        return share.mean if share and not math.isnan(share.mean) else 0.0

    @cached_property
    def _ranking(self) -> list[str]:
        """The equipment, by the system's downtime that it causes, then by its stops, then by all that it cost."""

        def weight(name: str) -> tuple[float, ...]:
            shares = self._share_caused(name, "downtime"), self._share_caused(name, "stops")
            return *shares, self._mean("cost", name) + self._mean("system_cost", name), self._mean("downtime", name)

        return sorted(self.equipment, key=weight, reverse=True)

    def write_log(self, path: PathLike) -> int:
        """Write the first replications, up to 250,000 rows, as a log that `fit` reads. Returns their number."""
        text, count = simulated_log(self.scenario, self.seed, self.replications)
        write_file(path, text)
        return count

    def rows(self) -> list[dict[str, Any]]:
        """The main table: a row for each metric, or for each metric in each period."""
        if not self.periods:
            return [{"metric": name, **estimate.to_dict()} for name, estimate in self.metrics.items()]
        return [
            {"start": period.start, "end": period.end, "metric": name, **spread.columns()}
            for period in self.periods
            for name, spread in period.metrics.items()
        ]

    def _long_run(self) -> dict[str, Any] | None:
        method = method_for(self.scenario)
        if not method.window:
            return {"method": "cycle"} if method.is_long_run else None
        lengths = {"warm_up": method.window.warm_up, "spread": method.window.spread, "window": method.window.length}
        return {"method": "window", **lengths, "time_scale": method.slowest and method.slowest.time}

    def _data(self) -> dict[str, Any]:
        tables = ("metrics", "cost_by_cause", "jobs", "superseded", "cost_quantiles", "cost_cvar")
        return {
            "scenario": self.scenario.name,
            "time_unit": self.scenario.time_unit,
            **{key: getattr(self, key) for key in ("seed", "replications", "engine", "estimator", "partial", "notes")},
            **{table: {key: value.to_dict() for key, value in getattr(self, table).items()} for table in tables},
            "equipment": {name: own | {"criticality": self.criticality[name]} for name, own in self.equipment.items()},
            "periods": self.periods,
            "long_run": self._long_run(),
            "findings": self.findings,
            "pfd_curve": self.pfd_curve and self.pfd_curve.to_dict(),
            "crews": self.crews,
            "parts": self.parts,
            "conditioned": self.conditioned,
            "conditional": self.conditional,
            "rare_events": [
                {
                    "path": event.path,
                    "seen": event.seen,
                    "expected": event.expected,
                    "replications_needed": event.replications_needed,
                    **({"lengths": event.lengths} if event.lengths else {}),
                }
                for event in self._sample.estimates().rare_events
                if event.is_counted
            ],
            "curves": self.curves and self.curves.to_dict(),
            "system_curves": self.system_curves and self.system_curves.to_dict(),
        }
