"""The sentences that conclude a fit."""

from __future__ import annotations

import math

from pmsim.fitting.nonparametric import TrendTest
from pmsim.fitting.optimal_interval import OptimalInterval
from pmsim.fitting.parameter import Parameter
from pmsim.model.scenario import Scenario
from pmsim.phrases import counted, listed, setting
from pmsim.results.numbers import number
from pmsim.studies.fit.result import Fit
from pmsim.studies.wording.formula_caveats import left_out_by_formula
from pmsim.studies.wording.log_notes import no_estimate_note, p_text
from pmsim.studies.wording.log_tables import range_text, reading_warnings, repair_sentence
from pmsim.studies.wording.predictive_check import gap_warning


def conclusion(result: Fit) -> list[str]:
    estimates = [_estimate(name, parameter) for name, parameter in result.parameters.items()]
    sentences = [
        *gap_warning(result.predictive_check, result.log),
        *reading_warnings(result.log),
        *(no_estimate_note(result.parameters) or [f"The fit gives {listed(estimates)}."]),
    ]
    sentences += [
        *repair_sentence(result.repairs, result.log),
        *([] if result.log.is_interval_censored else [_trend(result.trend)]),
    ]
    if result.decision:
        sentences += [_plan(result.decision, result._proposed), *left_out_by_formula(result._proposed)]
    return sentences


def _estimate(name: str, parameter: Parameter) -> str:
    text = f"{name} {number(parameter.estimate, 4)}"
    return f"{text} ({range_text(parameter.low, parameter.high, 3)})" if math.isfinite(parameter.low) else text


def _trend(trend: TrendTest) -> str:
    verdict = "shows no clear trend"
    if trend.p_value < 0.05:
        verdict = f"finds that failures {'speed up' if trend.z > 0 else 'slow down'} with age"
    return f"The Laplace test {verdict} (z = {number(trend.z, 3)}, {p_text(trend.p_value)})."


def _plan(decision: OptimalInterval, scenario: Scenario) -> str:
    plan = "no PM at all"
    if decision.count:
        every = f"{setting(decision.typed_interval)} {scenario.time_unit}".strip()
        plan = f"{counted(decision.count, 'PM')}, one every {every}"
        if scenario.value_at("maintenance.0.when.count") is not None:
            plan += " and then no more"
    return f"At these costs the best plan is {plan}, for an expected {number(decision.cost)} per unit."
