"""Fit a failure log by maximum likelihood, and carry the estimates into a scenario."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from pmsim.errors import InputError, brief
from pmsim.fitting.checks import goodness_of_fit, heterogeneity
from pmsim.fitting.fitted_scenario import FitSettings, scenarios_from_fit
from pmsim.fitting.likelihood import EffectKind, Family, Likelihood
from pmsim.fitting.model_choice import CLEAR_AIC_DIFFERENCE, ModelChoice, RepairChoice, alternative_models
from pmsim.fitting.nonparametric import mean_cumulative, trend_test
from pmsim.fitting.parameter import Parameter, parameters_of, trend_of
from pmsim.fitting.predictive_check import predictive_check
from pmsim.fitting.times_and_costs import JobFit
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.logs.format import LogFormat
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.logs.reader import read_log_or_readings
from pmsim.model.scenario import Scenario
from pmsim.phrases import counted
from pmsim.studies.components.study import fit_components
from pmsim.studies.degradation.study import fit_degradation
from pmsim.studies.fit.result import ComparedModel, Fit
from pmsim.studies.wording.log_notes import (
    goodness_of_fit_note,
    heterogeneity_note,
    no_estimate_note,
    notes_on_log,
    notes_on_repairs,
    require_failures,
)
from pmsim.studies.wording.predictive_check import NOT_SIMULATED

_FEW_PER_PARAMETER = 10
_UNDETERMINED = 1e3
"""A variance of the trend above this means that the likelihood is flat."""
_MOST_TO_COMPARE = 20_000
"""With more failures than this, the comparison leaves out other repair models and any with a q, for speed."""


def fit(
    log: Any,
    *,
    repair: RepairChoice | None = None,
    pm: EffectKind = "perfect",
    intensity: Family = "power_law",
    memory: int | None = None,
    by: str | None = None,
    form: LogFormat | None = None,
    base: Scenario | PathLike | None = None,
    repair_cost: float | None = None,
    pm_cost: float | None = None,
    horizon: float | None = None,
    resamples: int = 1000,
    seed: int = 1,
    degradation: Literal["gamma", "wiener", "best"] | None = None,
) -> Any:
    """Fit a failure intensity, the effects of repair and PM, and the duration and cost of a repair, to a log.

    `log` is a path, a pandas frame, a list of records or a dict of columns, and `form` says how to read it. `repair` is
    minimal by default, or perfect in a life table.

    Given costs and a horizon, or a `base` scenario that has them, the fit also finds the best PM interval. Its
    uncertainty comes from a parametric bootstrap of `resamples` simulated logs.

    Returns a `Fit`. If `by` is the title of a column, each component named there is fitted, and the result is a
    `ComponentFits`. If `form` names a column of wear readings, the result is a `DegradationFit` of the process that
    `degradation` names, or else of the better by AIC.
    """
    choice, form = ModelChoice(intensity, repair, pm, memory), form or LogFormat()
    settings = FitSettings(None if base is None else as_scenario(base), repair_cost, pm_cost, horizon, resamples, seed)
    if degradation not in (None, "gamma", "wiener", "best") or (degradation and not form.has_levels):
        raise InputError(f"degradation: is {brief(degradation)}. Give gamma, wiener or best, with a --level-column.")
    if form.has_levels and (base is not None or choice != ModelChoice("power_law", None, "perfect", None)):
        raise InputError("level_column: fits a process of wear. Leave out --base, --repair, --pm and --intensity.")
    if by is not None:
        return fit_components(log, by, form, choice, settings)
    data = log if isinstance(log, Log) else read_log_or_readings(log, form, require_failures)
    if not isinstance(data, Log):
        return fit_degradation(data, degradation or "best", settings)
    if base is not None and not form.cost_column:
        data = replace(data, costs=None)
    return _fit_one(data, choice, settings)


def _fit_one(log: Log, choice: ModelChoice, settings: FitSettings) -> Fit:
    require_failures(log)
    choice.check(log)
    repairs, pms = JobFit.of(log, FAILURE), JobFit.of(log, PM)
    priced = settings.has_both_costs(repairs, pms)
    likelihood = choice.fitted_to(log)
    covariance = likelihood.covariance()
    if log.is_interval_censored and not covariance[0, 0] < _UNDETERMINED:
        raise InputError(
            f"{log.source}: its inspections do not show how the failures depend on age, as when all are at one age. Add"
            " items that were inspected at other ages, sound ones too."
        )
    parameters = parameters_of(likelihood, covariance)
    comparison = _compare(log, likelihood)
    lives = log.spells([REPLACEMENT, *([PM] if choice.pm == "perfect" else [])])
    bands, units = goodness_of_fit(likelihood), heterogeneity(log, likelihood)
    scenarios = scenarios_from_fit(log, likelihood, covariance, parameters, settings)
    can_be_simulated = not (likelihood.on_bound(0) or log.is_interval_censored)
    check = predictive_check([(scenarios.as_logged, log)], settings.seed) if can_be_simulated else {}
    notes = [
        *log.remarks,
        *no_estimate_note(parameters),
        *_cautions(log, likelihood, parameters, comparison),
        *goodness_of_fit_note(bands, log),
        *heterogeneity_note(units),
        *notes_on_log(log, depends_on_repairs=likelihood.model.repair != "minimal"),
        *notes_on_repairs(repairs, log),
        *scenarios.notes,
        *([NOT_SIMULATED] if can_be_simulated and not check else []),
    ]
    return Fit(
        log,
        likelihood.model,
        parameters,
        likelihood.value,
        likelihood.aic,
        trend_test(lives),
        comparison,
        mean_cumulative(lives),
        scenarios.written,
        priced,
        scenarios.decision,
        tuple(notes),
        goodness_of_fit=bands,
        heterogeneity=units,
        repairs=repairs,
        predictive_check=check,
        _proposed=scenarios.proposed,
        _likelihood=likelihood,
        _lives=lives,
    )


def _compare(log: Log, chosen: Likelihood) -> tuple[ComparedModel, ...]:
    alternatives = alternative_models(chosen.model, log)
    if log.count(FAILURE) > _MOST_TO_COMPARE:
        alternatives = [
            alternative
            for alternative in alternatives
            if not alternative.q_names and alternative.repair == chosen.model.repair
        ]
    fits = [chosen, *(Likelihood(log, alternative) for alternative in alternatives)]
    found = [
        ComparedModel(
            **vars(f.model), parameters=len(f.point), log_likelihood=f.value, aic=f.aic, has_estimate=not f.on_bound(0)
        )
        for f in fits
    ]
    return tuple(sorted(found, key=lambda candidate: round(candidate.aic, 6)))


def _cautions(
    log: Log, likelihood: Likelihood, parameters: dict[str, Parameter], comparison: tuple[ComparedModel, ...]
) -> list[str]:
    notes, failures = [], log.count(FAILURE)
    if failures < _FEW_PER_PARAMETER * len(parameters):
        notes.append(
            f"The data are too few: {counted(failures, 'failure')} for {len(parameters)} parameters."
            " The intervals are only rough."
        )
    for name in likelihood.model.q_names:
        if parameters[name].on_bound:
            bound = parameters[name].estimate
            notes.append(f"The estimate of {name} sits on a bound, {bound:.3g}, so it has no standard error.")
    name, trend, flat = trend_of(parameters)
    if not trend.low > flat and not trend.on_bound:
        notes.append(f"The {name} is not clearly above {flat}: the units may not be wearing out, so PM may not pay.")
    best = next((model for model in comparison if model.has_estimate), None)
    if best and likelihood.aic - best.aic > CLEAR_AIC_DIFFERENCE:
        flags = f"--intensity {best.intensity} --repair {best.repair} --pm {best.pm}"
        flags += f" --memory {best.memory}" if best.memory else ""
        notes.append(f"Another model fits better, by {likelihood.aic - best.aic:.1f} in AIC: {flags}.")
    if failures > _MOST_TO_COMPARE and not log.is_life_table:
        notes.append("The log is large, so other repair models are left out of the comparison. Fit them with --repair.")
    return notes
