"""A fitted model in the form that a scenario needs, without the data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.parameter import Parameter
from pmsim.former_names import former_names
from pmsim.logs.arrays import Vector
from pmsim.model.policy.effects import Effect


@former_names(doubt="uncertainty")
@dataclass(frozen=True, eq=False)
class FittedModel:
    """The estimates of one fit, as a scenario's intensity and effects, with their covariance."""

    model: Model
    intensity: dict[str, Any]
    """The intensity, as a table of a scenario file."""
    effects: dict[int, Effect]
    """The effects of a repair and of a PM, under the event codes `FAILURE` and `PM`."""
    covariance: Vector
    """The covariance of the trend, the level and the q's, for times in the log's unit."""

    @classmethod
    def of(cls, likelihood: Likelihood, covariance: Vector) -> "FittedModel":
        model, sizes = likelihood.model, np.ones(len(likelihood.point))
        if model.intensity == "log_linear":
            sizes[0] = 1 / likelihood.time_scale
        values = {name: min(value, 1e99) for name, value in likelihood.intensity.parameter_values().items()}
        values |= {"scale": max(values["scale"], 1e-99)} if "scale" in values else {}
        effects = model.effects(likelihood.point[2:])
        return cls(model, {"kind": model.intensity, **values}, effects, covariance * np.outer(sizes, sizes))

    def uncertainty(
        self, parameters: dict[str, Parameter], mode: str, pm: str
    ) -> tuple[dict[str, Any] | None, dict[str, Any]]:
        """Returns the entries for `[stress]`: the estimates' joint normal, and ranges for q's without a standard error.

        `mode` is the path of the failure mode in the scenario, and `pm` that of the task, or "" if there is none.
        """
        power_law, q_names = self.model.intensity == "power_law", self.model.q_names
        paths = [f"{mode}.intensity.{name}" for name in (("shape", "scale") if power_law else ("slope", "intercept"))]
        paths += [f"{mode}.repair.effect.q" if name == "q" else pm and f"{pm}.effect.q" for name in q_names]
        scales = ["log" if power_law else "linear"] * 2 + ["share"] * len(q_names)
        normal = [index for index, path in enumerate(paths) if path and math.isfinite(self.covariance[index, index])]
        joint = {
            "paths": [paths[index] for index in normal],
            "scales": [scales[index] for index in normal],
            "covariance": self.covariance[np.ix_(normal, normal)].tolist(),
        }
        ranges = {
            paths[index]: [parameters[name].low, parameters[name].high]
            for index, name in enumerate(q_names, 2)
            if paths[index] and index not in normal and parameters[name].low < parameters[name].high
        }
        return joint if normal else None, ranges
