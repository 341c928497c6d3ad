"""The estimates of a fit, with their standard errors and confidence intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pmsim.fitting.likelihood import Z_95, Likelihood
from pmsim.logs.arrays import Vector


@dataclass(frozen=True)
class Parameter:
    """An estimate with its standard error and 95% interval. Those are NaN if the data cannot give them."""

    estimate: float
    se: float
    low: float
    high: float
    method: str
    """How the interval was found."""
    on_bound: bool = False
    """Whether the estimate is at an end of the range that was searched."""


def on_log_scale(value: float, se_of_log: float) -> Parameter:
    """A positive estimate, with a Wald interval that is symmetric in its logarithm."""
    reach = math.exp(min(Z_95 * se_of_log, 200)) if math.isfinite(se_of_log) else math.nan
    return Parameter(value, value * se_of_log, value / reach, value * reach, "Wald, on the log scale")


def _on_own_scale(value: float, se: float) -> Parameter:
    return Parameter(value, se, value - Z_95 * se, value + Z_95 * se, "Wald")


def parameters_of(likelihood: Likelihood, covariance: Vector) -> dict[str, Parameter]:
    """The model's parameters by name, with Wald intervals for the intensity and profile intervals for each q."""
    errors, fitted = np.sqrt(covariance.diagonal()).tolist(), likelihood.intensity.parameter_values()
    if likelihood.model.intensity == "power_law":
        parameters = {
            "shape": replace(on_log_scale(fitted["shape"], errors[0]), on_bound=likelihood.on_bound(0)),
            "scale": on_log_scale(fitted["scale"], errors[1]),
        }
    else:
        parameters = {
            "intercept": _on_own_scale(fitted["intercept"], errors[1]),
            "slope": replace(
                _on_own_scale(fitted["slope"], errors[0] / likelihood.time_scale), on_bound=likelihood.on_bound(0)
            ),
        }
    for index, name in enumerate(likelihood.model.q_names, 2):
        low, high = likelihood.q_interval(index - 2)
        estimate, on_bound = likelihood.point[index], likelihood.on_bound(index)
        parameters[name] = Parameter(estimate, errors[index], low, high, "profile likelihood", on_bound)
    return parameters


def trend_of(parameters: dict[str, Parameter]) -> tuple[str, Parameter, int]:
    """Returns the name and the estimate of the parameter that measures wear-out, and its value at a constant rate."""
    return ("shape", parameters["shape"], 1) if "shape" in parameters else ("slope", parameters["slope"], 0)
