"""A fitted model in the terms of a scenario, without the data that it came from."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.parameter import Parameter
from pmsim.logs.time_intervals import Vector
from pmsim.model.policy.effects import Effect


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    intensity: dict[str, Any]
    effects: dict[int, Effect]
    """Of a failure and of a PM."""
    covariance: Vector
    """Of the trend, the level and the q's, in the log's unit of time."""

    @classmethod
    def of(cls, likelihood: Likelihood, covariance: Vector) -> "Fitted":
        model, sizes = likelihood.model, np.ones(len(likelihood.point))
        if model.intensity == "log_linear":
            sizes[0] = 1 / likelihood.unit
        values = {name: min(value, 1e99) for name, value in likelihood.intensity.parameter_values().items()}
        effects = model.effects(likelihood.point[2:])
        return cls(model, {"kind": model.intensity, **values}, effects, covariance * np.outer(sizes, sizes))

    def doubt(
        self, parameters: dict[str, Parameter], mode: str, pm: str
    ) -> tuple[dict[str, Any] | None, dict[str, Any]]:
        """For `[stress]`, the estimates' joint normal, and a range for any q that sits on a bound.

        `mode` and `pm` are the paths of the failure mode and of the task, if there is one.
        """
        power_law, shares = self.model.intensity == "power_law", self.model.shares
        paths = [f"{mode}.intensity.{name}" for name in (("shape", "scale") if power_law else ("slope", "intercept"))]
        paths += [f"{mode}.repair.effect.q" if name == "q" else pm and f"{pm}.effect.q" for name in shares]
        scales = ["log" if power_law else "linear"] * 2 + ["share"] * len(shares)
        normal = [index for index, path in enumerate(paths) if path and math.isfinite(self.covariance[index, index])]
        joint = {
            "paths": [paths[index] for index in normal],
            "scales": [scales[index] for index in normal],
            "covariance": self.covariance[np.ix_(normal, normal)].tolist(),
        }
        ranges = {
            paths[index]: [parameters[name].low, parameters[name].high]
            for index, name in enumerate(shares, 2)
            if paths[index] and index not in normal and parameters[name].low < parameters[name].high
        }
        return joint if normal else None, ranges
