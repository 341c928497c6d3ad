"""The table and charts that rank a plant's equipment by the losses that it causes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pmsim.model.long_run import is_long_run
from pmsim.report.document import Chart, Table, in_time, over
from pmsim.report.style import BLUE, RED, label, legend_above, row_labels, rows_height, shortened, whiskers
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import plus_minus
from pmsim.studies.evaluation.comparability import reported
from pmsim.studies.run.diagram.drawing import block_diagram
from pmsim.studies.run.result import RunResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_BARS = 20, 12
_ROUGH_SHARE = 0.05


def _in_percent(share: Estimate) -> str:
    if math.isnan(share.mean):
        return "none seen"
    half = max(share.high - share.mean, share.mean - share.low)
    digits = 0 if half >= 0.05 else 1
    return f"{100 * share.mean:.{digits}f}%" + ("" if math.isnan(half) else f" ± {max(100 * half, 0.1):.{digits}f}")


def equipment_table(result: RunResult) -> Table:
    names, scenario = result._ranking[:_MOST_ROWS], result.scenario

    def own(metric: str) -> list[str]:
        return [plus_minus(result.equipment[name][reported(metric, scenario)]) for name in names]

    columns = [("Equipment", names)]
    if scenario.system:
        for what in ("downtime", "stops"):
            columns.append(
                (f"Share of system's {what}", [_in_percent(result.criticality[name][what]) for name in names])
            )
    if scenario.costs.prices_system:
        columns.append(("Cost to the system", own("system_cost")))
    if result._mean("cost"):
        columns.append(("Own cost", own("cost")))
    down = "Own unavailability" if is_long_run(scenario) else in_time("Own downtime", scenario)
    columns += [("Failures", own("failures")), (down, own("downtime"))]
    note = f"Costs and failures are {over(scenario)}. " * is_long_run(scenario) + "± is half of the 95% interval."
    if len(result.equipment) > len(names):
        note += f" These are the first {len(names)} of {len(result.equipment)}; --json has them all."
    return Table.of_columns(
        "The equipment, most critical first" if scenario.system else "The equipment", columns, note=note
    )


def _rough_shares_note(result: RunResult) -> str:
    """The diagram shows its shares without intervals, so it must say when those are wide."""
    shares = [each["downtime"] for each in result.criticality.values() if "downtime" in each]
    widest = max((max(s.high - s.mean, s.mean - s.low) for s in shares if s.low <= s.high), default=0.0)
    if widest <= _ROUGH_SHARE:
        return ""
    return f"The run saw few outages, so these shares may be off by as much as {100 * widest:.0f} percentage points."


def plant_charts(result: RunResult) -> list[Chart]:
    charts, count = [], min(len(result.equipment), _MOST_BARS)
    if result.scenario.system:
        shares = {name: result._share_caused(name, "downtime") for name in result.equipment}
        charts.append(block_diagram(result.scenario, shares, _rough_shares_note(result)))
        if any(shares.values()) and count > 1:
            title = "The share of the system's downtime that each equipment causes"
            charts.append(Chart(title, lambda axes: _draw_criticality(axes, result), rows_height(count)))
    if result._mean("cost") and count > 1:
        charts.append(
            Chart(
                "The cost that each equipment causes", lambda axes: _draw_costs(axes, result), rows_height(count) + 0.3
            )
        )
    return charts


def _name_rows(axes: Axes, result: RunResult, names: list[str]) -> None:
    row_labels(axes, [shortened(name, 28) for name in names])
    if len(names) < len(result.equipment):
        axes.set_ylabel(f"The first {len(names)} of {len(result.equipment)}")


def _draw_criticality(axes: Axes, result: RunResult) -> None:
    names = result._ranking[:_MOST_BARS]
    shares = [result.criticality[name]["downtime"] for name in names]
    axes.barh(range(len(names)), [share.mean for share in shares], 0.6, xerr=whiskers(shares), color=RED)
    _name_rows(axes, result, names)
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.set_xlabel("Share of the downtime, with 95% intervals")


def _draw_costs(axes: Axes, result: RunResult) -> None:
    keys = [reported(name, result.scenario) for name in ("cost", "system_cost")]
    costs = {name: [own[key] for key in keys] for name, own in result.equipment.items()}
    names = sorted(costs, key=lambda name: -sum(part.mean for part in costs[name]))[:_MOST_BARS]
    own, caused = zip(*(costs[name] for name in names), strict=True)
    rows, widths = range(len(names)), [part.mean for part in own]
    axes.barh(rows, widths, 0.6, xerr=whiskers(own), color=BLUE, label="own jobs and downtime")
    if result.scenario.costs.prices_system:
        text = "system losses"
        axes.barh(rows, [part.mean for part in caused], 0.6, widths, xerr=whiskers(caused), color=RED, label=text)
        legend_above(axes)
    _name_rows(axes, result, names)
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(label(f"Cost {over(result.scenario)}, with 95% intervals"))
