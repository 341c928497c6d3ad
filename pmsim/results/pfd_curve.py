"""The chance of being down over time, from weighted sample times that fall at random in its cells."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmsim.results import estimates
from pmsim.results.curves import as_columns, ratio_of_sums
from pmsim.results.estimates import Estimate
from pmsim.results.moments import Vector

_CELLS = 400


@dataclass(frozen=True)
class PfdCurve:
    """The mean PFD over each of the equal cells that have their middles at `times`."""

    times: tuple[float, ...]
    pfd: tuple[Estimate, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"times": self.times, **as_columns(self.pfd)}


@dataclass(frozen=True)
class PfdSums:
    horizon: float
    sums: Vector
    """By cell, those of 1, w, w·p, w², w²·p and w²·p², for weights w and chances p."""

    @classmethod
    def of(cls, horizon: float, weights: Vector, times: Vector, chances: Vector) -> Self:
        cells = np.minimum((times / horizon * _CELLS).astype(int), _CELLS - 1)
        w, p = weights, chances
        terms = (np.ones_like(w), w, w * p, w * w, w * w * p, (w * p) ** 2)
        return cls(horizon, np.array([np.bincount(cells, term, _CELLS) for term in terms]))

    def __add__(self, other: Self) -> Self:
        return type(self)(self.horizon, self.sums + other.sums)

    def curve(self) -> PfdCurve:
        points = []
        for count, weight, weighted, square, cross, weighted_square in self.sums.T.tolist():
            mean, se = ratio_of_sums(count, (weighted, weight, weighted_square, cross, square))
            unknown = Estimate(math.nan, math.nan, math.nan, math.nan)
            points.append(unknown if math.isnan(se) else estimates.share(mean, se, round(count), unseen=1.0))
        return PfdCurve(tuple((cell + 0.5) * self.horizon / _CELLS for cell in range(_CELLS)), tuple(points))

    def to_dict(self) -> dict[str, Any]:
        return {"horizon": self.horizon, "sums": self.sums.tolist()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["horizon"], np.array(data["sums"]))
