"""The metric that a study is about, and whether scenarios can be set side by side on it."""

from __future__ import annotations

from collections.abc import Sequence

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario

MOST_POLICIES = 20


def main_metric(scenario: Scenario) -> str:
    """What a study is about unless told otherwise: cost, by the unit of time in a cycle; failures if all is free."""
    spares = scenario.fleet.spares
    priced = any(job.cost != 0 or getattr(job, "penalty", None) for job in scenario.jobs().values())
    if not (priced or scenario.costs.downtime_rate or (spares and spares.holding_rate)):
        return "failures"
    return "cost_rate" if scenario.run.horizon == "cycle" else "cost"


def common_metric(scenarios: Sequence[Scenario]) -> str:
    """The metric on which policies can be set side by side: a rate, unless they cover the same time."""
    if len(units := {scenario.time_unit for scenario in scenarios} - {""}) > 1:
        raise InputError(
            f"time_unit: differs between the scenarios ({', '.join(sorted(units))}). Put them in one unit."
        )
    if all(main_metric(scenario) == "failures" for scenario in scenarios):
        return "failures"
    horizons = {scenario.run.horizon for scenario in scenarios}
    return "cost" if len(horizons) == 1 and horizons != {"cycle"} else "cost_rate"
