"""Hold the 95% intervals of short runs against a closed form or a long plain run."""

from dataclasses import dataclass
from statistics import median

from validation.audit import runs
from validation.audit.cases import Case
from validation.audit.draft import Table
from validation.audit.features import FEATURES
from validation.audit.markov import exact_metrics
from validation.audit.runs import Interval

ESTIMATORS = ("plain", "control", "conditional")
OF_FUNCTION = ("pfd_avg", "function_losses", "pfh", "function_reliability")
"""The metrics of a safety function. Each has an estimator of its own."""
LONG_RUN_ESTIMATOR = "long_run"
SHORT_RUNS = (150, 400, 1000)
LONG_RUN, LONGER_RUN = 15_000, 60_000
"""The replications of the reference, and of one that would otherwise see a rare event too seldom."""
_FURTHER_RUNS = (300,) * 6
"""For a safety function, whose metrics fewer scenarios have."""
_SHARES = ("availability", "system_availability", "pfd_avg", "function_reliability")


@dataclass(frozen=True)
class Check:
    """One interval beside its reference."""

    scenario: int
    estimator: str
    metric: str
    flags: str
    """Those of `pmsim run` that give this interval."""
    estimate: Interval
    reference: Interval
    warned: bool
    weak: bool
    """Whether the reference is too rough to confirm the interval. It can still refute it."""

    @property
    def covers(self) -> bool:
        return self.estimate.agrees_with(self.reference)

    @property
    def errors(self) -> float:
        return self.estimate.errors_from(self.reference)

    @property
    def relative_width(self) -> float:
        """The half-width over the true value; for a share, over its distance from the nearer of 0 and 1."""
        true = self.reference.mean
        size = min(true, 1 - true) if self.metric in _SHARES else true
        return self.estimate.half_width / size if size > 0 else float("inf")


@dataclass(frozen=True)
class Reference:
    values: dict[str, Interval]
    rough: frozenset[str]
    """The metrics that come from a run which warned of rare events."""


def reference_of(case: Case) -> Reference:
    """Plain means from a long run, and the exact values where there are any."""
    tables = runs.without_pfd_sampling(case.tables)
    has_rare_events = any(feature.needs_longer_run for feature in FEATURES if feature.name in case.features)
    result = None if has_rare_events else runs.run(tables, LONG_RUN, case.seed("reference"))
    if result is None or runs.warns_of_rare_events(result):
        result = runs.run(tables, LONGER_RUN, case.seed("longer reference"))
    values = {name: Interval.read(estimate) for name, estimate in result["metrics"].items()}
    if "pfd_avg" in values:
        raise AssertionError("the reference has PFD sampling, so it is not independent of the estimates")
    if case.tables.get("fleet", {}).get("units", 1) > 1:
        # The losses of a fleet are means over its units, which the run as a plant does not give.
        values = {name: value for name, value in values.items() if name not in OF_FUNCTION}
    values["pfd_avg"] = values["system_availability" if "system" in case.tables else "availability"].complement()
    exact = exact_metrics(case.function) if case.function else {}
    rough = values.keys() - exact.keys() if runs.warns_of_rare_events(result) else ()
    return Reference(values | {name: Interval.exact(value) for name, value in exact.items()}, frozenset(rough))


def _judged_metrics(tables: Table, metrics: Table) -> list[str]:
    wanted = [runs.cost_metric(tables), "failures", "availability", "system_availability", *OF_FUNCTION]
    wanted += ["production_availability", "shortfall_share"] if "demand" in tables.get("system", {}) else []
    if "pfd_avg" in metrics:
        # This one is 1 − PFDavg, and would count twice.
        wanted.remove("system_availability" if "system_availability" in metrics else "availability")
    return [name for name in wanted if name in metrics]


def check(case: Case) -> list[Check]:
    reference = reference_of(case)
    plans = [(estimator, size) for estimator in ESTIMATORS for size in SHORT_RUNS]
    further = [("plain", size) for size in _FURTHER_RUNS] if case.function else []
    found: dict[tuple[str, str], list[tuple[str, Interval, bool]]] = {}
    for index, (estimator, size) in enumerate(plans + further):
        seed = case.seed(f"short run {index}")
        result = runs.run(case.tables, size, seed, estimator)
        flags, warned = f"-n {size} --seed {seed} --estimator {estimator}", runs.warns_of_rare_events(result)
        for metric in _judged_metrics(case.tables, result["metrics"]):
            if metric in reference.values and (metric in OF_FUNCTION or index < len(plans)):
                entry = flags, Interval.read(result["metrics"][metric]), warned
                found.setdefault((metric if metric in OF_FUNCTION else estimator, metric), []).append(entry)
    checks = []
    for (estimator, metric), entries in found.items():
        true = reference.values[metric]
        # Judged from all the runs together, so that a run's own luck does not choose where it is counted.
        weak = metric in reference.rough or true.half_width > median(each.half_width for _, each, _ in entries) / 2
        checks += [
            Check(case.number, estimator, metric, flags, estimate, true, warned, weak)
            for flags, estimate, warned in entries
            # A value that is certain, and right, says nothing about intervals.
            if (estimate.half_width or true.half_width or not estimate.agrees_with(true))
            # Nor does a chance that is zero because every replication has a planned outage.
            and not (metric == "function_reliability" and true.mean < 1e-12 and estimate.agrees_with(true))
        ]
    return checks
