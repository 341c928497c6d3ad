"""What all the forms for plants assume, and how their expected values become metrics."""

from dataclasses import dataclass

from pmsim.analytic.assumptions import finite_horizon, require, require_no_logistics, require_no_wait_for_crews
from pmsim.analytic.job_means import has_plain_cost, mean_cost
from pmsim.model.plant.block_diagram import Diagram
from pmsim.model.policy.jobs import Job, Maintenance, Repair
from pmsim.model.scenario import Scenario, sections_of, spares_by_path, unit_count


def require_plain_units(scenario: Scenario) -> None:
    """Every failure must come from the unit's own wear, and lead to a repair that needs no spare or named crew."""
    finite_horizon(scenario)
    require(not scenario.shock, "there are shocks")
    require_no_logistics(scenario)
    require(not spares_by_path(scenario), "spares are limited")
    require(not scenario.run.ignore_durations, "durations are ignored")
    for path, mode in scenario.modes_by_path().items():
        require(not mode.has_majors, f"some failures of {path} are major")
        require(not mode.prior, f"{path} has a prior")
        require(mode.intensity.batchable, f"{path}.intensity is scalar Python code")


def require_no_standby(diagram: Diagram) -> None:
    require(not diagram.standby, "some units stand by")


def require_independent_units(scenario: Scenario, diagram: Diagram) -> None:
    """No unit may affect what another does."""
    require_no_wait_for_crews(scenario)
    require_no_logistics(scenario)
    require_no_standby(diagram)
    require(not diagram.halts, "units stop ageing while the system is down (system.when_down)")
    require(not scenario.shock, "there are shocks")
    require(all(task.opportunity_age is None for task in scenario.tasks), "some tasks take opportunities")


@dataclass(frozen=True)
class Total:
    """An expected total over the horizon, and the same discounted."""

    total: float
    discounted: float


@dataclass(frozen=True)
class JobTotals:
    """How often one repair or task is done over all the units of its `equipment`, and the downtime that it takes."""

    equipment: int
    job: Job
    count: Total
    downtime: Total


@dataclass(frozen=True)
class SystemLosses:
    """The system's expected losses. `unmet` is the integral over time of the share of the demand that is not met."""

    downtime: Total
    unmet: Total
    time_short: Total
    stops: Total | None


def metrics_of(
    scenario: Scenario, diagram: Diagram, jobs: list[JobTotals], losses: SystemLosses | None
) -> dict[str, float]:
    """A plant's metrics from its expected totals. The cost is left out if they do not determine it."""
    horizon, downtime = finite_horizon(scenario), sum(each.downtime.total for each in jobs)
    values = {"length": horizon, "downtime": downtime, "availability": 1 - downtime / horizon / unit_count(scenario)}
    values |= {"failures": 0.0, "maintenances": 0.0, "replacements": 0.0, "major_failures": 0.0, "mission_success": 1.0}
    for each in jobs:
        planned = "maintenances" if isinstance(each.job, Maintenance) else "replacements"
        values["failures" if isinstance(each.job, Repair) else planned] += each.count.total
    if losses:
        values["system_availability"] = 1 - losses.downtime.total / horizon
        if losses.stops:
            values["system_stops"] = losses.stops.total
        if diagram.demand:
            values["production_availability"] = 1 - losses.unmet.total / horizon
            values["shortfall_share"] = losses.time_short.total / horizon
    cost = _cost(scenario, diagram, jobs, losses)
    if cost is not None:
        values |= {"cost": cost, "cost_rate": cost / scenario.costs.discounted_length(0.0, horizon)}
    return values


def _cost(scenario: Scenario, diagram: Diagram, jobs: list[JobTotals], losses: SystemLosses | None) -> float | None:
    prices, rates = scenario.costs, [section.costs.downtime_rate for section in sections_of(scenario).values()]
    if not all(has_plain_cost(each.job) for each in jobs):
        return None
    cost = sum(
        each.count.discounted * mean_cost(each.job) + rates[each.equipment] * each.downtime.discounted for each in jobs
    )
    if not losses:
        return cost
    if prices.stop_cost and not losses.stops:
        return None
    cost += prices.stop_cost * losses.stops.discounted if losses.stops else 0.0
    cost += prices.shortfall_rate * (diagram.demand or 0.0) * losses.unmet.discounted
    return cost + prices.system_downtime_rate * losses.downtime.discounted
