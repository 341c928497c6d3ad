"""Fit a failure log by maximum likelihood, and carry the estimates into a scenario."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from pmsim.errors import InputError, brief, suggestion
from pmsim.fitting.diagnostics import mean_cumulative, trend_test
from pmsim.fitting.likelihood import Z_95, Family, Likelihood, Model, Repairing
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.proposal import Terms, propose
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.logs.format import LogFormat
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.logs.reader import read_log
from pmsim.logs.spans import Vector
from pmsim.model.scenario import Scenario
from pmsim.studies.fit.result import Candidate, Fit

_FEW_PER_PARAMETER = 10
_MOST_TO_COMPARE = 20_000
"""Beyond this many failures, the Kijima models are slow, and are fitted only when asked for."""


def fit(
    log: Any,
    *,
    repair: Repairing = "minimal",
    pm: Repairing = "perfect",
    intensity: Family = "power_law",
    form: LogFormat | None = None,
    base: Scenario | PathLike | None = None,
    repair_cost: float | None = None,
    pm_cost: float | None = None,
    horizon: float | None = None,
    resamples: int = 1000,
    seed: int = 1,
) -> Fit:
    """Fit an intensity, and the effects of repair and PM, to a failure log that `form` says how to read.

    Given costs and a horizon, or a `base` scenario that has them, it also finds the best PM interval, with a
    parametric bootstrap of `resamples` logs.
    """
    for key, value, choices in (("repair", repair, Repairing), ("pm", pm, Repairing), ("intensity", intensity, Family)):
        if value not in get_args(choices):
            raise InputError(f"{key}: {brief(value)} is not a known choice. {suggestion(value, get_args(choices))}")
    terms = Terms(None if base is None else as_scenario(base), repair_cost, pm_cost, horizon, resamples, seed)
    data = log if isinstance(log, Log) else read_log(log, form)
    if not data.count(FAILURE):
        raise InputError(
            f"{data.source}: has no failures in {data.exposure:g} of exposure, so no shape can be fitted; a"
            " constant rate"
            f" would be below {3 / data.exposure:.3g} at 95%. Check the event codes and the window, or"
            " gather more data."
        )
    if pm.startswith("kijima") and not (data.events == PM).any():
        raise InputError(f"pm: is '{pm}', but {data.source} has no PMs to fit its q to. Leave it out.")
    model = Model(intensity, repair, pm)
    likelihood = Likelihood(data, model)
    covariance = likelihood.covariance()
    parameters = _parameters(likelihood, covariance)
    comparison = _compare(data, likelihood)
    lives = data.spells([REPLACEMENT, *([PM] if pm == "perfect" else [])])
    ranges = {name: (parameter.low, parameter.high) for name, parameter in parameters.items()}
    scenario, decision, remarks = propose(data, likelihood, covariance, ranges, terms)
    return Fit(
        data,
        model,
        parameters,
        likelihood.value,
        likelihood.aic,
        trend_test(lives),
        comparison,
        mean_cumulative(lives),
        scenario,
        terms.priced,
        decision,
        (*data.remarks, *_cautions(data, likelihood, parameters, comparison), *remarks),
        _likelihood=likelihood,
        _lives=lives,
    )


def _parameters(likelihood: Likelihood, covariance: Vector) -> dict[str, Parameter]:
    errors, fitted = np.sqrt(covariance.diagonal()).tolist(), likelihood.intensity.parameter_values()

    def logarithmic(value: float, se: float) -> Parameter:
        reach = math.exp(min(Z_95 * se, 200)) if math.isfinite(se) else math.nan
        return Parameter(value, value * se, value / reach, value * reach, "Wald, on the log scale")

    def linear(value: float, se: float) -> Parameter:
        return Parameter(value, se, value - Z_95 * se, value + Z_95 * se, "Wald")

    if likelihood.model.intensity == "power_law":
        trend, others = (
            "shape",
            {"shape": logarithmic(fitted["shape"], errors[0]), "scale": logarithmic(fitted["scale"], errors[1])},
        )
    else:
        trend, others = (
            "slope",
            {
                "intercept": linear(fitted["intercept"], errors[1]),
                "slope": linear(fitted["slope"], errors[0] / likelihood.unit),
            },
        )
    found = others | {trend: replace(others[trend], on_bound=likelihood.on_bound(0))}
    for index, name in enumerate(likelihood.model.shares):
        low, high = likelihood.share_interval(index)
        found[name] = Parameter(
            likelihood.point[2 + index],
            errors[2 + index],
            low,
            high,
            "profile likelihood",
            likelihood.on_bound(2 + index),
        )
    return found


def _compare(log: Log, chosen: Likelihood) -> tuple[Candidate, ...]:
    """Every intensity with every repair under the chosen PM, and every PM under the chosen repair."""
    model = chosen.model
    rivals = [
        replace(model, intensity=family, repair=repair) for family in get_args(Family) for repair in get_args(Repairing)
    ]
    rivals += [replace(model, pm=pm) for pm in get_args(Repairing)] if (log.events == PM).any() else []
    if log.count(FAILURE) > _MOST_TO_COMPARE:
        rivals = [rival for rival in rivals if not rival.shares and rival.repair == model.repair]
    fits = [chosen, *(Likelihood(log, rival) for rival in dict.fromkeys(rivals) if rival != model)]
    found = [Candidate(**vars(f.model), parameters=len(f.point), log_likelihood=f.value, aic=f.aic) for f in fits]
    return tuple(sorted(found, key=lambda candidate: round(candidate.aic, 6)))


def _cautions(
    log: Log, likelihood: Likelihood, parameters: dict[str, Parameter], comparison: tuple[Candidate, ...]
) -> list[str]:
    notes, failures, model = [], log.count(FAILURE), likelihood.model
    if failures < _FEW_PER_PARAMETER * len(parameters):
        notes.append(
            f"The data are too few: {failures} failures for {len(parameters)} parameters. Take the intervals as rough."
        )
    for name, parameter in parameters.items():
        if parameter.on_bound:
            notes.append(
                f"The estimate of {name} sits on a bound, {parameter.estimate:.3g}, so it has no standard error."
            )
    name, flat = ("shape", 1) if model.intensity == "power_law" else ("slope", 0)
    if not parameters[name].low > flat:
        notes.append(f"The {name} is not clearly above {flat}: the units may not be wearing out, so PM may not pay.")
    if (gain := likelihood.aic - (best := comparison[0]).aic) > 2:
        notes.append(
            f"Another model fits better, by {gain:.1f} in AIC: --intensity {best.intensity} --repair {best.repair}"
            f" --pm {best.pm}."
        )
    if failures > _MOST_TO_COMPARE:
        notes.append("The log is large, so other repair models are left out of the comparison. Fit them with --repair.")
    if ties := int(((np.diff(log.times) == 0) & (np.diff(log.units) == 0) & (log.events[1:] == FAILURE)).sum()):
        notes.append(
            f"{ties:,} failures fall at the same time as another of their unit. Each counts, and they share one repair."
        )
    if log.starts.any() and model.repair != "minimal":
        notes.append(
            "Some units start late. Their ages assume that the log holds every repair and PM from before then."
        )
    return notes
