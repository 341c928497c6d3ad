"""The sentence, table and charts that set a fitted scenario beside its log."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from pmsim.fitting.checks import SIGNIFICANCE_LEVEL
from pmsim.fitting.predictive_check import CheckedTotal
from pmsim.logs.log import FAILURE, Log
from pmsim.phrases import listed
from pmsim.report.document import Chart, Table
from pmsim.report.style import BLUE, RED, label
from pmsim.results.numbers import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Z_99 = 2.5758293035489
NOT_SIMULATED = "The scenario has too many failures to be simulated, so it was not checked against the log."


def _title(name: str, log: Log) -> str:
    unit = f" ({log.time_unit})" if log.time_unit else ""
    return {"failures": "Failures", "downtime": f"Repair downtime{unit}", "cost": "Repair cost"}[name]


def gap_warning(check: dict[str, CheckedTotal], log: Log) -> list[str]:
    """A sentence if the scenario misses one of the log's totals by more than chance allows."""
    gaps = [
        f"{_title(name, log).lower()} of {number(total.simulated, 3)} where the log has {number(total.logged, 3)}"
        for name, total in check.items()
        if total.has_gap
    ]
    if not gaps:
        return []
    causes = ["the model may not fit (try another --repair, --pm or --intensity)"]
    if (log.events != FAILURE).any():
        causes.append("the log's planned work may be too irregular for one interval")
    if log.starts.any():
        causes.append("jobs from before a unit's observation began may be missing, so that it is taken as too old")
    if "its last event" in log.end_reasons:
        causes.append("--end last ends observation at a failure, which leaves out the time after it")
    return [
        f"The scenario does not reproduce the log: over the same windows it gives {listed(gaps)}, a gap beyond chance."
        f" Do not plan with it until that is explained: {'; or '.join(causes)}."
    ]


def check_tables(check: dict[str, CheckedTotal], log: Log) -> list[Table]:
    rows = [
        [
            _title(name, log),
            number(total.logged, 4),
            f"{number(total.simulated, 4)} ± {number(total.se, 2)}",
            f"{number(max(total.simulated - _Z_99 * total.sd, 0), 3)} to"
            f" {number(total.simulated + _Z_99 * total.sd, 3)}",
            "differs" if total.has_gap else "within 5%" if total.p_value < SIGNIFICANCE_LEVEL else "agrees",
        ]
        for name, total in check.items()
    ]
    titles = ["", "The log", "Simulated ± std. error", "99% of simulated logs", ""]
    note = "The fitted model was simulated with the log's own planned work, over the log's windows of observation."
    return [Table("The scenario against the log", titles, rows, (0, 4), note)] if rows else []


def check_charts(check: dict[str, CheckedTotal], log: Log) -> list[Chart]:
    return [
        Chart(f"{_title(name, log)}: the log against its simulation", partial(_draw, total, log))
        for name, total in check.items()
    ]


def _draw(total: CheckedTotal, log: Log, axes: Axes) -> None:
    ages, logged, simulated = total.by_age
    axes.plot(ages, logged, color=BLUE, label="the log")
    axes.plot(ages, simulated, "--", color=RED, label="simulated, with 99% of logs")
    axes.errorbar(ages[-1], total.simulated, _Z_99 * total.sd, color=RED, capsize=4)
    unit = f" ({log.time_unit})" if log.time_unit else ""
    axes.set(xlabel=label(f"Running time since new{unit}"), ylabel="Total so far, of all units")
    axes.legend(loc="upper left")
