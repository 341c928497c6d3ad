"""Hold the intervals of `horizon = "long_run"` against rates that come from plain runs over very long horizons."""

import math
from statistics import fmean, stdev

from scipy import stats

import pmsim
from validation.audit import runs
from validation.audit.cases import Case
from validation.audit.coverage import LONG_RUN_ESTIMATOR, Check
from validation.audit.draft import YEAR, Table
from validation.audit.runs import Interval

SHORT_RUNS = (30, 40, 60)
_BATCHES, _REPLICATIONS = 16, 40
_YEARS = (150, 250)
"""The range of the time that the reference drops. It then counts a time from this range too."""
_TOTALS = {"cost_rate": "cost", "failure_rate": "failures"}
_SHARES = ("availability", "system_availability")


def reference_of(case: Case) -> dict[str, Interval]:
    """Batch means of what the same histories gain between two long horizons. It uses nothing of pmsim's long run.

    Each batch draws its own two horizons, so that no calendar is in step with them.
    """
    dice, tables = case.dice("long-run reference"), runs.without_pfd_sampling(case.tables)
    batches: dict[str, list[float]] = {}
    for batch in range(_BATCHES):
        start = YEAR * dice.uniform(*_YEARS)
        end, seed = start + YEAR * dice.uniform(*_YEARS), case.seed(f"long-run batch {batch}")
        first, second = (_totals(tables, horizon, seed) for horizon in (start, end))
        for name, total in second.items():
            batches.setdefault(name, []).append((total - first[name]) / (end - start))
    found = {name: _batch_means(values) for name, values in batches.items()}
    return found | {"pfd_avg": found["system_availability" if "system" in case.tables else "availability"].complement()}


def _totals(tables: Table, horizon: float, seed: int) -> dict[str, float]:
    metrics = runs.simulate(tables | {"run": {"horizon": horizon}}, _REPLICATIONS, seed).metrics
    totals = {rate: metrics[total].mean for rate, total in _TOTALS.items()}
    return totals | {name: horizon * metrics[name].mean for name in _SHARES if name in metrics}


def _batch_means(values: list[float]) -> Interval:
    mean, se = fmean(values), stdev(values) / math.sqrt(len(values))
    half = float(stats.t.ppf(0.975, len(values) - 1)) * se
    return Interval(mean, se, mean - half, mean + half)


def check(case: Case) -> list[Check]:
    """The checks of one scenario. One that pmsim says has no long run has none."""
    tables = case.tables | {"run": {"horizon": "long_run"}}
    try:
        # A renewal cycle is far shorter than a window, and needs more replications.
        factor = 20 if runs.run(tables, 2, 0)["long_run"]["method"] == "cycle" else 1
    except pmsim.InputError as error:
        if "no long run" in str(error) or "always down" in str(error):
            return []
        raise
    reference, checks = reference_of(case), []
    for index, size in enumerate(SHORT_RUNS):
        seed = case.seed(f"short long run {index}")
        result = runs.run(tables, factor * size, seed)
        flags = f"--set run.horizon=long_run -n {factor * size} --seed {seed}"
        judged = [*_TOTALS, *(["pfd_avg"] if "pfd_avg" in result["metrics"] else _SHARES)]
        for metric in (name for name in judged if name in result["metrics"]):
            estimate, true = Interval.read(result["metrics"][metric]), reference[metric]
            is_weak, warned = true.half_width > estimate.half_width / 2, runs.warns_of_rare_events(result)
            # A reference that saw nothing, or whose every batch is alike, cannot judge an interval.
            if true.se > 1e-9 * min(abs(true.mean), abs(1 - true.mean)) and (
                metric != "pfd_avg" or true.se < true.mean / 10
            ):
                checks.append(Check(case.number, LONG_RUN_ESTIMATOR, metric, flags, estimate, true, warned, is_weak))
    return checks
