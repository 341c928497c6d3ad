"""Writes the sentences of a run."""

from __future__ import annotations

import re

from pmsim.model.long_run import is_long_run
from pmsim.model.plant.block_diagram import is_safety_function
from pmsim.model.scenario import uses_conditions, uses_logistics
from pmsim.phrases import counted
from pmsim.report.document import over
from pmsim.results.estimates import Estimate, complement
from pmsim.results.numbers import number, percent, with_interval
from pmsim.studies.evaluation.comparability import main_metric
from pmsim.studies.run.result import RunResult
from pmsim.studies.wording.long_run_text import long_run_method

WAITS = {
    "downtime_hidden": "for a hidden failure to be found",
    "downtime_delay": "for the delay to pass",
    "downtime_spare": "for a spare",
    "downtime_part": "for a part",
    "downtime_crew": "for a free crew",
    "downtime_shift": "for the shift to open",
    "downtime_weather": "for good weather",
    "downtime_call_out": "for a crew to be called out and to come",
}
DOWNTIME_PARTS = (*WAITS, "downtime_work", "downtime_ended")


def conclusion(result: RunResult) -> list[str]:
    scenario, metric = result.scenario, main_metric(result.scenario)
    opening = {
        "cost": f"The expected {'present value of cost' if scenario.costs.discount_rate else 'cost'} {over(scenario)}",
        "cost_rate": f"The long-run cost per {scenario.time_unit or 'unit of time'}",
        "failures": f"The expected number of failures {over(scenario)}",
        "failure_rate": f"The long-run number of failures {over(scenario)}",
        "pfd_avg": _pfd_opening(result),
    }[metric]
    sentences = [f"{opening} is {with_interval(result[metric])}."]
    if "pfd_avg" in result.metrics:
        sentences += _of_safety_function(result)
    elif scenario.system or scenario.costs.prices_system:
        sentences += _of_system(result)
    elif result["availability"].mean < 1:
        sentences.append(f"The units' availability is {with_interval(result['availability'])}.")
        if needed := scenario.fleet.required_up:
            system = with_interval(result["system_availability"])
            sentences.append(f"The system, which needs {needed:,} of them, has an availability of {system}.")
    if "mission_success" in result.metrics and result["mission_success"].low < 1 and result["mission_success"].mean > 0:
        sentences.append(
            f"A unit's chance of a major failure is {with_interval(complement(result['mission_success']))}."
        )
    sentences += [*_losses(result), *_time_hidden(result), *_largest_wait(result), *result.warnings]
    if result.conditional:
        sentences.append(
            f"With rare events at their expected number, as by --estimator conditional, {metric} is"
            f" {with_interval(result.conditional)}."
        )
    return sentences + long_run_method(scenario)


def _pfd_opening(result: RunResult) -> str:
    what = "the system" if "system_availability" in result.metrics else "a unit"
    span = "in the long run" if is_long_run(result.scenario) else over(result.scenario)
    return f"PFDavg {span}, the share of time for which {what} is down, noticed or not,"


def _of_safety_function(result: RunResult) -> list[str]:
    if main_metric(result.scenario) == "pfd_avg":
        return []
    return [f"{_pfd_opening(result)} is {with_interval(result['pfd_avg'])}."]


def _losses(result: RunResult) -> list[str]:
    if "function_losses" not in result.metrics:
        return (
            [f"Its PFH is {with_interval(result['pfh'])} {over(result.scenario)}."] if "pfh" in result.metrics else []
        )
    has_system = "system_stops" in result.metrics
    if has_system and not is_safety_function(result.scenario) and result["function_losses"] == result["system_stops"]:
        return []
    subject, per = "the system" if has_system else "a unit", f"per {result.scenario.time_unit or 'unit of time'}"
    losses, pfh = result["function_losses"], result["pfh"]
    sentences = [
        f"The expected number of times that {subject} goes down, noticed or not, is {with_interval(losses)}, a PFH of"
        f" {with_interval(pfh)} {per}.",
        f"The chance that it never does is {with_interval(result['function_reliability'])}.",
    ]
    if not losses.mean and pfh.high > 0:
        sentences = [
            f"No replication saw {subject} go down, so its PFH is only known to be below {number(pfh.high, 2)} {per}."
        ]
    elif result._sample.estimates().undersampled("pfh"):
        sentences.append("Too few of those losses were seen, so these figures are rough; the intervals allow for that.")
    if has_system:
        sentences.append(
            "system_stops and system_reliability count something else: they leave out hidden failures, and they"
            " include jobs that take no time."
        )
    return sentences


def _time_hidden(result: RunResult) -> list[str]:
    if not result._mean("hidden_failures"):
        return []
    unit = f", in {result.scenario.time_unit}," if result.scenario.time_unit else ""
    time = with_interval(result["time_hidden"])
    ending = "" if is_long_run(result.scenario) else ", or the run ends,"
    return [f"The mean time{unit} for which a failure lies hidden before it is found{ending} is {time}."]


def downtime_parts(result: RunResult) -> dict[str, Estimate]:
    """The parts of the units' downtime that are above zero."""
    return {name: part for name in DOWNTIME_PARTS if (part := result._amount(name)) and part.mean > 0}


def _largest_wait(result: RunResult) -> list[str]:
    if not (uses_conditions(result.scenario) or uses_logistics(result.scenario)):
        return []
    parts = downtime_parts(result)
    waits = sorted((name for name in WAITS if name in parts), key=lambda name: -parts[name].mean)
    if not waits or len(parts) == 1:
        return []
    share = percent(parts[waits[0]].mean / sum(part.mean for part in parts.values()))
    sentence = f"The largest wait is {WAITS[waits[0]]}, at {share} of the units' downtime"
    if len(waits) > 1 and not parts[waits[0]].low > parts[waits[1]].high:
        return [f"{sentence}, but this run cannot tell it from the wait {WAITS[waits[1]]}."]
    return [f"{sentence}."]


def _of_system(result: RunResult) -> list[str]:
    stops, span = result._amount("system_stops"), f" {over(result.scenario)}" * is_long_run(result.scenario)
    if stops is None:
        return []
    sentences = [f"The system's availability is {with_interval(result['system_availability'])}."]
    if stops.mean:
        sentences.append(f"Its expected number of stops{span} is {with_interval(stops)}.")
    else:
        sentences.append(f"It never stopped in {counted(result.replications, 'replication')}.")
    if "production_availability" in result.metrics:
        sentences.append(
            f"The share of the demand that it meets is {with_interval(result['production_availability'])}."
        )
    if "shortfall_share" in result.metrics:
        sentences.append(f"It is short of the demand for {with_interval(result['shortfall_share'])} of the time.")
    if stops.mean and len(result.equipment) > 1:
        sentences.append(_most_critical(result))
    return sentences


def _subject(name: str, article: str) -> str:
    """Equipment as the subject of a singular verb. A name that may be a plural or a label is quoted."""
    is_plain_noun = re.fullmatch(r"(?!the |an? )([a-z]+ )*[a-z]{2,}([a-rt-z]|ss)", name)
    return f"{article} {name}" if is_plain_noun else f"{article} equipment '{name}'"


def _most_critical(result: RunResult) -> str:
    """Name the equipment that causes the most downtime, or the most stops if the stops take no time."""
    first, second = result._ranking[:2]
    what = "downtime" if result._share_caused(first, "downtime") else "stops"
    share, next_share = result.criticality[first][what], result.criticality[second][what]
    span = f" (95% interval {percent(share.low)} to {percent(share.high)})" if share.low <= share.high else ""
    sentence = f"{_subject(first, 'The')} causes {percent(share.mean)} of the system's {what}{span}"
    if share.low > next_share.high:
        return f"{sentence}, more than any other equipment."
    return f"{sentence}, but this run cannot tell whether {_subject(second, 'the')} causes more."
