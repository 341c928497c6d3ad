"""Writes the sentences of a repair-time study."""

from __future__ import annotations

import math

from pmsim.phrases import listed
from pmsim.report.document import settings_text
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import number, percent, plus_minus
from pmsim.studies.repair_time.result import RepairTimeStudy
from pmsim.studies.repair_time.study import unscaled_waits


def in_percent(share: Estimate) -> Estimate:
    return Estimate(*(100 * value for value in vars(share).values()))


def percent_text(share: Estimate) -> str:
    """A share as a percentage, without the % sign. An exact share has three digits."""
    return plus_minus(in_percent(share)) if share.se else number(100 * share.mean, 3)


def _time(value: float, result: RepairTimeStudy, digits: int = 2) -> str:
    return f"{number(value, digits)} {result.scenario.time_unit}".strip()


def _limit_sentence(result: RepairTimeStudy, metric: str) -> str:
    limit = result.limits[metric]
    subject = f"In {metric}, the {'closed form' if result.has_closed_form else 'instant-repair answer'}"
    if abs(result.steps[0].contrasts[metric].relative.mean) > result.tolerance:
        waits = listed(unscaled_waits(result.scenario)) or "their crews"
        return f"{subject} is off by over {percent(result.tolerance)} even with no repair time: jobs wait for {waits}."
    if limit.value == 0:
        only_time_costs = metric.startswith("cost") and result.steps[0].contrasts[metric].second.mean == 0
        reason = ": only time is priced here, and it leaves out the downtime" if only_time_costs else ""
        return f"{subject} is off by over {percent(result.tolerance)} at any repair time, however short{reason}."
    opening = f"{subject} is within {percent(result.tolerance)}"
    if limit.value == math.inf:
        doubt = (
            f", though the run is too short to be sure beyond {_time(limit.low, result)}"
            if limit.low < math.inf
            else ""
        )
        return f"{opening} for every mean repair tried, up to {_time(result.steps[-1].mean_repair, result)}{doubt}."
    high = _time(limit.high, result, 3) if limit.high < math.inf else "beyond the range tried"
    return (
        f"{opening} while the mean repair is under {_time(limit.value, result, 3)} (95% interval"
        f" {number(limit.low, 3)} to {high})."
    )


def conclusion(result: RepairTimeStudy) -> list[str]:
    sentences = [_limit_sentence(result, metric) for metric in result.limits]
    if step := result.as_given:
        error = step.contrasts[result.metric].relative.mean
        sentences.append(
            f"As given, with a mean repair of {_time(step.mean_repair, result, 3)}, it puts {result.metric}"
            f" {percent(abs(error), 2)} too {'high' if error > 0 else 'low'}."
        )
    if result.shifts:
        first, last = result.shifts[0], next((shift for shift in result.shifts if shift.scale == 1), result.shifts[-1])
        sentences.append(
            f"At a mean repair of {_time(last.mean_repair, result, 3)} the best policy moves from"
            f" {settings_text(first.best)} to"
            f" {settings_text(last.best)}; keeping the first costs"
            f" {percent_text(last.keeping.relative)}% more."
        )
    return [*sentences, *result.warnings]
