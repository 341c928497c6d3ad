"""Curves over time: means over the replications, on an even grid of times."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmsim.results import estimates
from pmsim.results.estimates import Estimate
from pmsim.results.moments import Vector

_NAMES = ("failures", "up", "running", "survival")
_Interval = Callable[[float, float, int], Estimate]
"""Makes an estimate from a mean, its standard error and the number of replications."""


def as_columns(points: Sequence[Estimate]) -> dict[str, list[float]]:
    """A curve as JSON holds it: one list for each of `mean`, `se`, `low` and `high`."""
    return {part: [getattr(point, part) for point in points] for part in ("mean", "se", "low", "high")}


def ratio_of_sums(count: float, sums: Sequence[float], rounding: float = 0.0) -> tuple[float, float]:
    """The ratio Σy/Σx over `count` pairs, and its standard error by the delta method.

    `sums` are Σy, Σx, Σy², Σxy and Σx². A residual sum of squares up to `rounding`·Σy² counts as zero.
    """
    y, x, yy, xy, xx = sums
    ratio = y / x if x else math.nan
    if count < 2 or not x:
        return ratio, math.nan
    residual = yy - 2 * ratio * xy + ratio * ratio * xx
    return ratio, math.sqrt(residual * count / (count - 1)) / x if residual > rounding * yy else 0.0


def _means(totals: Vector, squares: Vector, counts: Vector | int, interval: _Interval) -> tuple[Estimate, ...]:
    """The estimate at each time, from the sum and the sum of squares over `counts` replications."""
    points = []
    each_count = np.broadcast_to(counts, totals.shape).tolist()
    for total, square, count in zip(totals.tolist(), squares.tolist(), each_count, strict=True):
        if count < 2:
            points.append(Estimate(total if count else math.nan, math.nan, math.nan, math.nan))
            continue
        mean = total / count
        variance = max(square / count - mean**2, 0.0)
        points.append(interval(mean, math.sqrt(variance / (count - 1)) if variance > 1e-14 * mean**2 else 0.0, count))
    return tuple(points)


def _exact(mean: float, se: float, count: int) -> Estimate:
    return Estimate.exact(mean)


@dataclass(frozen=True)
class Curves:
    """The units' mean cumulative `failures`, `availability` and `survival` (no major failure yet) over time.

    Each curve is a tuple of `Estimate`, with one for each of `times`. `availability_between` has one fewer.
    """

    times: tuple[float, ...]
    replications: int
    failures: tuple[Estimate, ...]
    availability: tuple[Estimate, ...]
    survival: tuple[Estimate, ...]
    availability_between: tuple[Estimate, ...] = ()
    """The mean availability from each of `times` to the next, which includes the outages that fall between them."""

    def to_dict(self) -> dict[str, Any]:
        names = ("failures", "availability", "survival", "availability_between")
        curves = {name: as_columns(getattr(self, name)) for name in names}
        return {"times": self.times, "replications": self.replications} | curves


@dataclass(frozen=True)
class SystemCurves:
    """The system's availability and reliability over time.

    Each curve is a tuple of `Estimate`, with one for each of `times`. `availability_between` has one fewer.
    """

    times: tuple[float, ...]
    replications: int
    availability: tuple[Estimate, ...]
    """The chance that the system is up."""
    availability_between: tuple[Estimate, ...]
    """The mean availability from each of `times` to the next, which includes the outages that fall between them."""
    reliability: tuple[Estimate, ...]
    """The chance that the system has not yet stopped. It ends at the metric `system_reliability`."""
    function_reliability: tuple[Estimate, ...] = ()
    """Where failures can be hidden, the chance that the system has not yet been down, noticed or not."""

    def to_dict(self) -> dict[str, Any]:
        names = ("availability", "availability_between", "reliability", "function_reliability")
        curves = {name: as_columns(getattr(self, name)) for name in names}
        return {"times": self.times, "replications": self.replications} | curves


@dataclass(frozen=True)
class CurveSums:
    """The sums over replications from which `Curves` are made. Those of two blocks add up."""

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
        failures, up, running, survival = self.sums.swapaxes(0, 1)
        return Curves(
            tuple(self.times.tolist()),
            self.count,
            _means(failures[0], failures[1], self.count, estimates.non_negative),
            _means(up[0], up[1], running[0], estimates.probability if has_downtime else _exact),
            _means(survival[0], survival[1], self.count, estimates.probability if has_majors else _exact),
            self._availability_between(running[0], estimates.probability if has_downtime else _exact),
        )

    def _availability_between(self, running: Vector, interval: _Interval) -> tuple[Estimate, ...]:
        """Each step's availability is a ratio of sums, since a cycle may end within the step."""
        if self.between is None:
            return ()
        steps = []
        for count, sums in zip(running[:-1].tolist(), self.between.T.tolist(), strict=True):
            mean, se = ratio_of_sums(count, sums, rounding=1e-12)
            steps.append(Estimate(mean, math.nan, math.nan, math.nan) if math.isnan(se) else interval(mean, se, count))
        return tuple(steps)

    def to_dict(self) -> dict[str, Any]:
        between = None if self.between is None else self.between.tolist()
        return {"times": self.times.tolist(), "count": self.count, "sums": self.sums.tolist(), "between": between}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        between = np.array(data["between"]) if data.get("between") else None
        return cls(np.array(data["times"]), data["count"], np.array(data["sums"]), between)


@dataclass(frozen=True)
class SystemCurveSums:
    """The sums over replications from which `SystemCurves` are made. Those of two blocks add up."""

    times: Vector
    count: int
    sums: Mapping[str, Vector]
    """By the name of a curve, a row of sums and a row of sums of squares."""

    @classmethod
    def of(cls, times: Vector, values: Mapping[str, Vector]) -> Self:
        sums = {name: np.array([each.sum(axis=0), np.einsum("ij,ij->j", each, each)]) for name, each in values.items()}
        return cls(times, len(values["availability"]), sums)

    def __add__(self, other: Self) -> Self:
        sums = {name: each + other.sums[name] for name, each in self.sums.items()}
        return type(self)(self.times, self.count + other.count, sums)

    def curves(self, *, has_downtime: bool) -> SystemCurves:
        curves = {}
        for name, (totals, squares) in self.sums.items():
            is_certain = name.startswith("availability") and not has_downtime
            curves[name] = _means(totals, squares, self.count, _exact if is_certain else estimates.probability)
        return SystemCurves(tuple(self.times.tolist()), self.count, **curves)

    def to_dict(self) -> dict[str, Any]:
        sums = {name: each.tolist() for name, each in self.sums.items()}
        return {"times": self.times.tolist(), "count": self.count, "sums": sums}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        sums = {name: np.array(each) for name, each in data["sums"].items()}
        return cls(np.array(data["times"]), data["count"], sums)
