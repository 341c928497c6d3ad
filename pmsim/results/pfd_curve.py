"""The probability of failure on demand (PFD) over time, from the sample times of the weighted run."""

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
    """The mean PFD in each of many equal cells of the horizon. `times` are the middles of the cells."""

    times: tuple[float, ...]
    pfd: tuple[Estimate, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"times": self.times, **as_columns(self.pfd)}


@dataclass(frozen=True)
class PfdSums:
    """The weighted sums from which a `PfdCurve` is made. Those of two blocks add up."""

    horizon: float
    sums: Vector
    """For each cell, the sums of 1, w, w·p, w², w²·p and w²·p², where w is a weight and p a probability."""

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
