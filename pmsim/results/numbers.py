"""Formatting numbers for people to read, with no more digits than their errors support."""

import math
from typing import Protocol

MISSING = "n/a"


class Uncertain(Protocol):
    """A number with its standard error and interval, such as an `Estimate`."""

    @property
    def mean(self) -> float: ...
    @property
    def se(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


def number(value: float | None, digits: int = 6) -> str:
    """A number with `digits` significant digits and thousands separators. `None` and NaN give `MISSING`."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    value = float(f"{value:.{digits}g}") if digits < 6 else value
    if 10**digits <= abs(value) < 1e13 or (1e4 <= abs(value) < 1e13 and value == round(value)):
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def to_error(value: float, error: float) -> str:
    """A number rounded to the place of the second significant digit of its `error`."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return number(value, 3 if error == math.inf else 7)
    decimals = 1 - math.floor(math.log10(error))
    if abs(value) >= 1e13 or (0 < abs(value) < 1e-4) or decimals > (12 if value else 6):
        digits = math.floor(math.log10(abs(value))) + 1 + decimals if value else 1
        return f"{value:.{min(max(digits, 1), 12)}g}"
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def _error(estimate: Uncertain) -> float:
    """The standard error; if that is zero, the one that the width of the interval implies."""
    return estimate.se or (estimate.high - estimate.low) / 4


def mean_of(estimate: Uncertain) -> str:
    """The mean alone, such as "5.00"."""
    return to_error(estimate.mean, _error(estimate))


def interval_of(estimate: Uncertain) -> str:
    """The interval alone, such as "4.50 to 6.00", or the reason why there is none."""
    if math.isnan(estimate.se):
        return MISSING
    if math.isinf(estimate.high - estimate.low):
        return "too few replications"
    if estimate.low == estimate.high:
        return "no spread"
    return f"{to_error(estimate.low, _error(estimate))} to {to_error(estimate.high, _error(estimate))}"


def with_interval(estimate: Uncertain) -> str:
    """An estimate for a sentence, such as "5.00 (95% interval 4.50 to 6.00)"."""
    if not estimate.low < estimate.high:
        return mean_of(estimate)
    if math.isinf(estimate.high - estimate.low):
        return f"{mean_of(estimate)} (too few replications for an interval)"
    return f"{mean_of(estimate)} (95% interval {interval_of(estimate)})"


def cells(estimate: Uncertain) -> list[str]:
    """An estimate as three cells of a table, under the headings `ESTIMATE_COLUMNS`."""
    error = MISSING if math.isinf(estimate.high - estimate.low) else number(estimate.se, 2)
    return [mean_of(estimate), error, interval_of(estimate)]


ESTIMATE_COLUMNS = ["Estimate", "Std. error", "95% interval"]


def plus_minus(estimate: Uncertain) -> str:
    """An estimate and the half-width of its interval, such as "5.00 ± 0.75"."""
    half = (estimate.high - estimate.low) / 2
    return f"{mean_of(estimate)} ± {to_error(half, _error(estimate))}" if half > 0 else mean_of(estimate)


def percent(share: float | None, digits: int = 3, *, signed: bool = False) -> str:
    if share is None or not math.isfinite(share):
        return MISSING
    return ("+" if signed and share > 0 else "") + number(100 * share, digits) + "%"


def chance(estimate: Uncertain) -> str:
    """A probability as a percentage. It is never shown as 0% or 100% unless that is certain."""
    if estimate.mean <= 0 < estimate.high:
        return f"under {percent(estimate.high, 2)}"
    if estimate.low < 1 <= estimate.mean:
        return f"over {math.floor(100 * estimate.low)}%"
    return "over 99%" if 0.995 <= estimate.mean < 1 else percent(estimate.mean, 2)
