"""The sentences and charts for a value that was checked over a range of one setting."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from pmsim.phrases import listed
from pmsim.report.document import Chart
from pmsim.report.plain_names import plain_name
from pmsim.report.style import BLUE, GREY, RED, legend_above
from pmsim.results.numbers import percent
from pmsim.studies.validate.result import Validation
from pmsim.studies.validate.verdicts import Check, Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOOKS = {"agrees": (BLUE, "o"), "inconclusive": (GREY, "s"), "differs": (RED, "X")}
"""The colour and the marker of each verdict."""


@dataclass(frozen=True)
class Series:
    """The checks of one metric from one source, in the order of the setting's values."""

    path: str
    settings: tuple[float, ...]
    checks: tuple[Check, ...]

    @property
    def subject(self) -> str:
        return f"{'your' if self.checks[0].is_users else 'the exact'} {self.checks[0].metric}"

    @property
    def differs(self) -> bool:
        return any(check.verdict == "differs" for check in self.checks)

    def where(self, verdict: Verdict) -> str:
        """The values at which the checks have this verdict, such as "T = 2 and 11 to 20"; empty if there are none."""
        pairs = zip(self.settings, self.checks, strict=True)
        runs = [
            [value for value, _ in run] for key, run in groupby(pairs, lambda pair: pair[1].verdict) if key == verdict
        ]
        spans = [f"{run[0]:g} to {run[-1]:g}" if run[1:] else f"{run[0]:g}" for run in runs]
        return f"{self.path.rpartition('.')[2]} = {listed(spans)}" if spans else ""


def series_of(result: Validation) -> list[Series]:
    """A series for each value that was checked, the user's first. There are none unless one number was varied."""
    points = result._points
    values = [value for point in points.values() for value in point.values()]
    if not values or len(values) != len(points) or not all(isinstance(value, int | float) for value in values):
        return []
    (path,) = next(iter(points.values()))
    groups: dict[tuple[bool, str], list[Check]] = {}
    for check in sorted(result.checks, key=lambda check: (not check.is_users, points[check.scenario][path])):
        groups.setdefault((check.is_users, check.metric), []).append(check)
    return [
        Series(path, tuple(points[check.scenario][path] for check in checks), tuple(checks))
        for checks in groups.values()
    ]


def how_far_off(checks: list[Check]) -> str:
    """How far the claimed values are from the simulated ones, such as "3.1% to 12% too low"."""
    words = []
    for direction, sign in (("too low", -1), ("too high", 1)):
        errors = sorted(abs(check.relative_error) for check in checks if sign * (check.exact - check.mean) > 0)
        sizes = dict.fromkeys(percent(error, 2) if error < 10 else "far" for error in (*errors[:1], *errors[-1:]))
        words += [f"{' to '.join(sizes)} {direction}"] if sizes else []
    return " or ".join(words)


def range_sentence(series: Series) -> str:
    differing = [check for check in series.checks if check.verdict == "differs"]
    agrees = f" It agrees for {where}." if (where := series.where("agrees")) else ""
    return f"For {series.where('differs')}, {series.subject} is {how_far_off(differing)}.{agrees}"


def range_charts(series: Series) -> list[Chart]:
    return [
        Chart(f"The simulation and {series.subject}", partial(_draw_values, series=series), 3.6),
        Chart(f"The error in {series.subject}", partial(_draw_errors, series=series), 3.2),
    ]


def _draw_points(axes: Axes, series: Series, rows: list[tuple[float, float, float]]) -> None:
    """Draw a value with its interval for each check, in the colour of its verdict."""
    for verdict, (colour, marker) in LOOKS.items():
        if places := [place for place, check in enumerate(series.checks) if check.verdict == verdict]:
            settings, (values, lows, highs) = (
                [series.settings[at] for at in places],
                zip(*(rows[at] for at in places), strict=True),
            )
            axes.vlines(settings, lows, highs, color=colour)
            axes.plot(settings, values, marker, color=colour, markersize=6, label=verdict)
    axes.set_xlabel(plain_name(series.path))
    legend_above(axes, 4)


def _draw_values(axes: Axes, series: Series) -> None:
    axes.plot(series.settings, [check.exact for check in series.checks], color=GREY, label=series.subject)
    _draw_points(axes, series, [(check.mean, check.low, check.high) for check in series.checks])
    axes.set_ylabel(f"{series.checks[0].metric}, with 95% intervals")


def _draw_errors(axes: Axes, series: Series) -> None:
    def error(check: Check, simulated: float) -> float:
        return 100 * (check.exact - simulated) / check.mean if check.mean else float("nan")

    axes.axhline(0, color=GREY, linewidth=1)
    _draw_points(axes, series, [(error(c, c.mean), error(c, c.high), error(c, c.low)) for c in series.checks])
    axes.set_ylabel("Above the simulation, in %")
