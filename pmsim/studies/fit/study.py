"""Fit a failure log by maximum likelihood, and carry the estimates into a scenario."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pmsim.fitting.checks import goodness_of_fit, heterogeneity
from pmsim.fitting.fitted_scenario import Terms, propose
from pmsim.fitting.likelihood import Family, Likelihood, Repairing
from pmsim.fitting.model_choice import CLEARLY_BETTER, Choice, RepairChoice, rivals_of
from pmsim.fitting.nonparametric import mean_cumulative, trend_test
from pmsim.fitting.parameter import Parameter, parameters_of, trend_of
from pmsim.fitting.times_and_costs import Work
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.logs.format import LogFormat
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.logs.reader import read_log
from pmsim.model.scenario import Scenario
from pmsim.studies.components.study import fit_components
from pmsim.studies.fit.result import Candidate, Fit
from pmsim.studies.wording.log_notes import (
    misfit_note,
    no_estimate_note,
    notes_on_log,
    notes_on_work,
    require_failures,
    unlike_units_note,
)

_FEW_PER_PARAMETER = 10
_MOST_TO_COMPARE = 20_000
"""Beyond this many failures, the Kijima models are slow, and are fitted only when asked for."""


def fit(
    log: Any,
    *,
    repair: RepairChoice | None = None,
    pm: Repairing = "perfect",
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
) -> Any:
    """Fit an intensity, the effects of repair and PM, and a repair's time and cost, to a failure log.

    The log is a path, a pandas frame or a list of records, and `form` says how to read it. A repair is minimal unless
    `repair` says otherwise. Given costs and a horizon, or a `base` scenario that has them, it also finds the best PM
    interval, with a parametric bootstrap of `resamples` logs. `by` names a column, and each component in it is fitted.
    """
    choice, form = Choice(intensity, repair, pm, memory), form or LogFormat()
    terms = Terms(None if base is None else as_scenario(base), repair_cost, pm_cost, horizon, resamples, seed)
    if by is not None:
        return fit_components(log, by, form, choice, terms)
    data = log if isinstance(log, Log) else read_log(log, form)
    if base is not None and not form.cost_column:
        data = replace(data, costs=None)
    return _fit_one(data, choice, terms)


def _fit_one(log: Log, choice: Choice, terms: Terms) -> Fit:
    require_failures(log)
    choice.check(log)
    repairs, pms = Work.of(log, FAILURE), Work.of(log, PM)
    priced = terms.prices_all(repairs, pms)
    likelihood = choice.fitted_to(log)
    covariance = likelihood.covariance()
    parameters = parameters_of(likelihood, covariance)
    comparison = _compare(log, likelihood)
    lives = log.spells([REPLACEMENT, *([PM] if choice.pm == "perfect" else [])])
    bands, units = goodness_of_fit(likelihood), heterogeneity(log, likelihood)
    scenario, decision, remarks = propose(log, likelihood, covariance, parameters, terms, repairs, pms)
    notes = [
        *log.remarks,
        *no_estimate_note(parameters),
        *_cautions(log, likelihood, parameters, comparison),
        *misfit_note(bands, log),
        *unlike_units_note(units),
        *notes_on_log(log, depends_on_repairs=likelihood.model.repair != "minimal"),
        *notes_on_work(repairs, log),
        *remarks,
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
        scenario,
        priced,
        decision,
        tuple(notes),
        goodness_of_fit=bands,
        heterogeneity=units,
        repairs=repairs,
        _likelihood=likelihood,
        _lives=lives,
    )


def _compare(log: Log, chosen: Likelihood) -> tuple[Candidate, ...]:
    rivals = rivals_of(chosen.model, log)
    if log.count(FAILURE) > _MOST_TO_COMPARE:
        rivals = [rival for rival in rivals if not rival.shares and rival.repair == chosen.model.repair]
    fits = [chosen, *(Likelihood(log, rival) for rival in rivals)]
    found = [Candidate(**vars(f.model), parameters=len(f.point), log_likelihood=f.value, aic=f.aic) for f in fits]
    return tuple(sorted(found, key=lambda candidate: round(candidate.aic, 6)))


def _cautions(
    log: Log, likelihood: Likelihood, parameters: dict[str, Parameter], comparison: tuple[Candidate, ...]
) -> list[str]:
    notes, failures = [], log.count(FAILURE)
    if failures < _FEW_PER_PARAMETER * len(parameters):
        notes.append(
            f"The data are too few: {failures} failures for {len(parameters)} parameters. Take the intervals as rough."
        )
    for name in likelihood.model.shares:
        if parameters[name].on_bound:
            bound = parameters[name].estimate
            notes.append(f"The estimate of {name} sits on a bound, {bound:.3g}, so it has no standard error.")
    name, trend, flat = trend_of(parameters)
    if not trend.low > flat and not trend.on_bound:
        notes.append(f"The {name} is not clearly above {flat}: the units may not be wearing out, so PM may not pay.")
    best = comparison[0]
    if likelihood.aic - best.aic > CLEARLY_BETTER:
        flags = f"--intensity {best.intensity} --repair {best.repair} --pm {best.pm}"
        flags += f" --memory {best.memory}" if best.memory else ""
        notes.append(f"Another model fits better, by {likelihood.aic - best.aic:.1f} in AIC: {flags}.")
    if failures > _MOST_TO_COMPARE and not log.is_life_table:
        notes.append("The log is large, so other repair models are left out of the comparison. Fit them with --repair.")
    return notes
