"""What the forms for plants assume alike, and how each turns its expectations into metrics."""

from dataclasses import dataclass

from pmsim.analytic import assumptions as need
from pmsim.analytic.assumptions import require
from pmsim.model.plant.block_diagram import Diagram
from pmsim.model.policy.jobs import Job, Maintenance, Repair
from pmsim.model.scenario import Scenario, sections_of, spares_by_path, unit_count, uses_logistics


def require_plain_units(scenario: Scenario) -> None:
    """Failures that are only ever repaired, and come from nothing but the units' own wear."""
    need.finite_horizon(scenario)
    require(not scenario.shock, "there are shocks")
    require(not uses_logistics(scenario), "there are named crews, parts or online tasks")
    require(not spares_by_path(scenario), "spares are limited")
    require(not scenario.run.ignore_durations, "durations are ignored")
    for path, mode in scenario.modes_by_path().items():
        require(not mode.has_majors, f"some failures of {path} are major")
        require(not mode.prior, f"{path} has a prior")
        require(mode.intensity.batchable, f"{path}.intensity is scalar Python code")


def require_apart(scenario: Scenario, diagram: Diagram) -> None:
    """No unit changes what another does."""
    crews, timed = scenario.fleet.crews, any(need.takes_time(scenario, job) for job in scenario.jobs().values())
    require(not (timed and crews and crews < unit_count(scenario)), "units can wait for a crew (fleet.crews)")
    require(not uses_logistics(scenario), "there are named crews, parts or online tasks")
    require(not diagram.standby, "some units stand by")
    require(not diagram.halts, "units stop ageing while the system is down (system.when_down)")
    require(not scenario.shock, "there are shocks")
    require(all(task.opportunity_age is None for task in scenario.tasks), "some tasks take opportunities")


@dataclass(frozen=True)
class Amount:
    """An expected total over the horizon, and the same discounted."""

    total: float
    paid: float


@dataclass(frozen=True)
class Work:
    """One kind of job, over all the units of its kind."""

    kind: int
    job: Job
    count: Amount
    downtime: Amount


@dataclass(frozen=True)
class Losses:
    """The system's. `unmet` is the share of the demand that is not met, times the time."""

    downtime: Amount
    unmet: Amount
    stops: Amount | None


def metrics_of(scenario: Scenario, diagram: Diagram, works: list[Work], losses: Losses | None) -> dict[str, float]:
    horizon, downtime = need.finite_horizon(scenario), sum(work.downtime.total for work in works)
    values = {"length": horizon, "downtime": downtime, "availability": 1 - downtime / horizon / unit_count(scenario)}
    values |= {"failures": 0.0, "maintenances": 0.0, "replacements": 0.0, "major_failures": 0.0, "mission_success": 1.0}
    for work in works:
        planned = "maintenances" if isinstance(work.job, Maintenance) else "replacements"
        values["failures" if isinstance(work.job, Repair) else planned] += work.count.total
    if losses:
        values["system_availability"] = 1 - losses.downtime.total / horizon
        if losses.stops:
            values["system_stops"] = losses.stops.total
        if diagram.demand:
            values["production_availability"] = 1 - losses.unmet.total / horizon
    cost = _cost(scenario, diagram, works, losses)
    if cost is not None:
        values |= {"cost": cost, "cost_rate": cost / scenario.costs.discounted_length(0.0, horizon)}
    return values


def _cost(scenario: Scenario, diagram: Diagram, works: list[Work], losses: Losses | None) -> float | None:
    prices, rates = scenario.costs, [section.costs.downtime_rate for section in sections_of(scenario).values()]
    if not all(need.cost_ignores_age(work.job) and not getattr(work.job, "penalty", None) for work in works):
        return None
    cost = sum(work.count.paid * need.mean_cost(work.job) + rates[work.kind] * work.downtime.paid for work in works)
    if not losses:
        return cost
    if prices.stop_cost and not losses.stops:
        return None
    cost += prices.stop_cost * losses.stops.paid if losses.stops else 0.0
    cost += prices.shortfall_rate * (diagram.demand or 0.0) * losses.unmet.paid
    return cost + prices.system_downtime_rate * losses.downtime.paid
