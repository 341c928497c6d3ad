"""Means over replications on a grid of times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmsim.results import estimates
from pmsim.results.estimates import Estimate
from pmsim.results.moments import Vector

_NAMES = ("failures", "up", "running", "survival")


@dataclass(frozen=True)
class Curves:
    """Mean cumulative `failures`, `availability` and `survival` (no major failure yet) at each of `times`."""

    times: tuple[float, ...]
    replications: int
    failures: tuple[Estimate, ...]
    availability: tuple[Estimate, ...]
    survival: tuple[Estimate, ...]
    availability_between: tuple[Estimate, ...] = ()
    """The mean from each of `times` to the next, which no outage escapes."""

    def to_dict(self) -> dict[str, Any]:
        series = {
            name: getattr(self, name) for name in ("failures", "availability", "survival", "availability_between")
        }
        return {"times": self.times, "replications": self.replications} | {
            name: {part: [getattr(point, part) for point in points] for part in ("mean", "se", "low", "high")}
            for name, points in series.items()
        }


@dataclass(frozen=True)
class CurveSums:
    times: Vector
    count: int
    sums: Vector
    """Indexed by power (1 or 2), curve and time."""
    between: Vector | None = None
    """By step of time, the sums of up, running, up², up·running and running². An earlier release kept none."""

    @classmethod
    def of(cls, times: Vector, values: Mapping[str, Vector]) -> Self:
        firsts = [values[name].sum(axis=0) for name in _NAMES]
        seconds = [np.einsum("ij,ij->j", values[name], values[name]) for name in _NAMES]
        up, running = values["up_between"], values["running_between"]
        between = [each.sum(axis=0) for each in (up, running, up * up, up * running, running * running)]
        return cls(times, len(values["up"]), np.array([firsts, seconds]), np.array(between))

    def __add__(self, other: Self) -> Self:
        between = None if self.between is None or other.between is None else self.between + other.between
        return type(self)(self.times, self.count + other.count, self.sums + other.sums, between)

    def curves(self, *, has_downtime: bool, has_majors: bool) -> Curves:
        def series(curve: int, counts: Vector, interval: Any) -> tuple[Estimate, ...]:
            points = []
            for total, squares, count in zip(*self.sums[:, curve].tolist(), counts.tolist(), strict=True):
                if count < 2:
                    points.append(Estimate(total if count else math.nan, math.nan, math.nan, math.nan))
                    continue
                mean = total / count
                variance = max(squares / count - mean**2, 0.0)
                points.append(
                    interval(mean, math.sqrt(variance / (count - 1)) if variance > 1e-14 * mean**2 else 0.0, count)
                )
            return tuple(points)

        def certain(mean: float, se: float, count: int) -> Estimate:
            return Estimate.exact(mean)

        everyone = np.full(len(self.times), self.count)
        return Curves(
            tuple(self.times.tolist()),
            self.count,
            series(0, everyone, estimates.non_negative),
            series(1, self.sums[0, 2], estimates.probability if has_downtime else certain),
            series(3, everyone, estimates.probability if has_majors else certain),
            self._availability_between(has_downtime=has_downtime),
        )

    def _availability_between(self, *, has_downtime: bool) -> tuple[Estimate, ...]:
        """Each is a ratio of sums, since a cycle may end within a step."""
        if self.between is None:
            return ()
        steps = []
        begun = self.sums[0, 2, :-1].tolist()
        for count, up, running, up_squares, products, squares in zip(begun, *self.between.tolist(), strict=True):
            mean = up / running if running else math.nan
            if count < 2 or not running:
                steps.append(Estimate(mean, math.nan, math.nan, math.nan))
                continue
            residual = up_squares - 2 * mean * products + mean**2 * squares
            se = math.sqrt(residual * count / (count - 1)) / running if residual > 1e-12 * up_squares else 0.0
            steps.append(estimates.probability(mean, se, count) if has_downtime else Estimate.exact(mean))
        return tuple(steps)

    def to_dict(self) -> dict[str, Any]:
        between = None if self.between is None else self.between.tolist()
        return {"times": self.times.tolist(), "count": self.count, "sums": self.sums.tolist(), "between": between}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        between = np.array(data["between"]) if data.get("between") else None
        return cls(np.array(data["times"]), data["count"], np.array(data["sums"]), between)
