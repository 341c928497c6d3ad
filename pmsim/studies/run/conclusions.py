"""The answer of `run`, in words."""

from __future__ import annotations

from pmsim.model.scenario import Scenario
from pmsim.results.estimates import complement
from pmsim.results.numbers import counted, number, percent, with_interval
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
    if scenario.system or scenario.costs.prices_system:
        sentences += _of_system(result)
    elif result["availability"].mean < 1:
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


def _of_system(result: RunResult) -> list[str]:
    if "system_stops" not in result.metrics:
        return []
    stops = result["system_stops"]
    sentences = [f"The system's availability is {with_interval(result['system_availability'])}."]
    if stops.mean:
        sentences.append(f"Its expected number of stops is {with_interval(stops)}.")
    else:
        sentences.append(f"It never stopped in {counted(result.replications, 'replication')}.")
    if "production_availability" in result.metrics:
        sentences.append(
            f"The share of the demand that it meets is {with_interval(result['production_availability'])}."
        )
    if stops.mean and len(result.equipment) > 1:
        sentences.append(_most_critical(result))
    return sentences


def _most_critical(result: RunResult) -> str:
    first, second = result._ranking[:2]
    what = "downtime" if result._share_begun(first, "downtime") else "stops"
    share, next_share = result.criticality[first][what], result.criticality[second][what]
    span = f" ({percent(share.low)} to {percent(share.high)})" if share.low <= share.high else ""
    sentence = f"'{first}' began the largest share of its {what}, {percent(share.mean)}{span}"
    if share.low > next_share.high:
        return f"{sentence}."
    return f"{sentence}, but this run cannot tell it from '{second}'."
