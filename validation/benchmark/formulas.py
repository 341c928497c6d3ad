"""What formulas add to the time of a job."""

from typing import Any

import pmsim
from validation import markdown
from validation.benchmark.fleets import microseconds_in_turn
from validation.benchmark.speed import workload

_JOBS = 2_000_000
REQUIRED, AIM = 2.0, 1.3


def _fleet(variables: dict[str, Any] | None = None, **values: Any) -> pmsim.Scenario:
    """`fleet_20x5` with these keys changed in every mode. A double underscore stands for a dot."""
    base = workload("fleet_20x5")
    changes = {f"failure.{mode.name}.{key.replace('__', '.')}": values[key] for mode in base.modes for key in values}
    return base.with_values(changes | {"variables": variables})


def _repair(cost: Any, mean: Any, q: Any) -> dict[str, Any]:
    return {"cost": cost, "duration": {"kind": "exponential", "mean": mean}, "effect": {"kind": "kijima2", "q": q}}


def against_numbers() -> tuple[str, bool]:
    """The table, and whether three formulas take at most `REQUIRED` times as long as numbers."""
    lognormal = {"kind": "lognormal", "median": 900, "sigma": 0.8}
    frailty = {"z": {"per": "unit", "kind": "uniform", "low": 0.8, "high": 1.2}}
    pairs = {
        "a repair's cost, duration and effect": (
            _fleet(repair=_repair(500, 10, 0.5)),
            _fleet(repair=_repair("400 + 0.1 * age", "9 * 1.02 ** min(n, 10)", "n / (2 * n + 1)")),
        ),
        "a lognormal life's scale, drawn for each unit": (
            _fleet(intensity=lognormal),
            _fleet(frailty, intensity=lognormal | {"median": "900 * z"}),
        ),
        "a lognormal life's scale, changed by each repair": (
            _fleet(intensity=lognormal),
            _fleet(
                {"s": 900, "z": frailty["z"] | {"per": "job"}},
                intensity=lognormal | {"median": "s"},
                repair__set={"s": "900 * z"},
            ),
        ),
        "an intensity as a formula of age": (
            _fleet(intensity={"kind": "linear", "intercept": 4e-4, "slope": 1e-6}),
            _fleet(intensity={"kind": "formula", "rate": "4e-4 + 1e-6 * age"}),
        ),
    }
    rows: list[list[str]] = []
    ratios = []
    for name, pair in pairs.items():
        plain, varying = microseconds_in_turn(list(pair), _JOBS / (4 if rows else 1), 5)
        ratios.append(varying / plain)
        marks = ["", ""] if rows else [f"{REQUIRED:g}×", f"{AIM:g}×"]
        rows.append([name, f"{plain:.2g}", f"{varying:.2g}", f"**{ratios[-1]:.2f}×**", *marks])
    columns = ["Formulas in", "Numbers, µs per job", "Formulas, µs per job", "Ratio", "Required", "Aim"]
    return markdown.table(columns, rows), ratios[0] <= REQUIRED
