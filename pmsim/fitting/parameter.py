"""An estimated parameter."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """An estimate with its standard error and 95% interval, which are NaN if the data cannot give them."""

    estimate: float
    se: float
    low: float
    high: float
    method: str
    on_bound: bool = False
