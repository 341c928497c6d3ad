"""The answer of `run`, in words."""

from __future__ import annotations

from pmsim.model.scenario import Scenario
from pmsim.results.estimates import complement
from pmsim.results.numbers import number, with_interval
from pmsim.studies.run.result import RunResult
from pmsim.studies.shared.footing import main_metric


def over(scenario: Scenario) -> str:
    """The span that totals refer to."""
    horizon = scenario.run.horizon
    return "per cycle" if isinstance(horizon, str) else f"over {number(horizon)} {scenario.time_unit}".strip()


def conclusion(result: RunResult) -> list[str]:
    scenario, metric = result.scenario, main_metric(result.scenario)
    opening = {
        "cost": f"The expected {'present value of cost' if scenario.costs.discount_rate else 'cost'} {over(scenario)}",
        "cost_rate": f"The long-run cost per {scenario.time_unit or 'unit of time'}",
        "failures": f"The expected number of failures {over(scenario)}",
    }[metric]
    sentences = [f"{opening} is {with_interval(result[metric])}."]
    if result["availability"].mean < 1:
        sentences.append(f"Availability is {with_interval(result['availability'])}.")
    if result["mission_success"].low < 1 and result["mission_success"].mean > 0:
        sentences.append(
            f"A unit's chance of a major failure is {with_interval(complement(result['mission_success']))}."
        )
    sentences += result.warnings
    if result.conditional:
        sentences.append(
            f"With rare events at their expected number, as by --estimator conditional, {metric} is"
            f" {with_interval(result.conditional)}."
        )
    return sentences
