"""The closed forms of the long run. Each gives the limits of some rates and shares."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from pmsim.analytic import assumptions
from pmsim.analytic.assumptions import DoesNotApply, Solution, only_mode, require
from pmsim.analytic.fleets.minimal_repair import spans_of_hazard, steps_of
from pmsim.analytic.job_means import cost_ignores_age, has_plain_cost, mean_cost, mean_outage, mean_outlay
from pmsim.analytic.numerics.quadrature import Panels
from pmsim.analytic.plants.common import require_independent_units
from pmsim.analytic.plants.path_flows import solvable_diagram
from pmsim.analytic.plants.structure_function import StructureFunction
from pmsim.model.distributions import Exponential
from pmsim.model.failure.mode import Failure
from pmsim.model.failure.wear import Wear
from pmsim.model.long_run import renewal_cycle, with_horizon
from pmsim.model.plant.block_diagram import diagram_of
from pmsim.model.policy.effects import BrownProschan, Kijima2, Perfect
from pmsim.model.policy.jobs import Inspection, Maintenance
from pmsim.model.policy.triggers import AtAge, AtIntensity, Nth, Periodic
from pmsim.model.scenario import Scenario, effects_of, sections_of, unit_count, uses_conditions
from pmsim.results.metrics import METRICS, RATES

Solver = Callable[[Scenario], Solution]
"""A function that gives all that the closed forms know of a scenario, whatever its horizon."""
_SHARES = ("availability", "system_availability", "production_availability", "shortfall_share", "pfd_avg")
_MOST_TURNS, _CERTAIN_FAILURE = 60, 35.0


def _require_plain_fleet(scenario: Scenario) -> None:
    require(not scenario.equipment, "it is a plant")
    require(not scenario.costs.prices_system, "the system's stops have a price")
    require(not uses_conditions(scenario), "there are hidden failures, defects, degradation or inspections")
    assumptions.require_no_logistics(scenario)
    require(all(task.opportunity_age is None for task in scenario.tasks), "some tasks take opportunities")


def _for_fleet(scenario: Scenario, of_one_unit: dict[str, float], accuracy: float) -> Solution:
    units = scenario.fleet.units
    values = {name: value * (1 if METRICS[name].dimension == "share" else units) for name, value in of_one_unit.items()}
    return Solution(values, accuracy)


def by_renewal_reward(scenario: Scenario, solve: Solver) -> Solution:
    """One cycle's mean totals over its mean length. It covers age and periodic replacement, and PM in between."""
    _require_plain_fleet(scenario)
    assumptions.require_no_waiting(scenario)
    unit = scenario.with_values({"fleet": None})
    if not unit.replacements and len(unit.maintenance) == 1 and _is_age_replacement(unit, unit.maintenance[0]):
        task = {key: value for key, value in unit.maintenance[0].to_dict().items() if key not in ("effect", "modes")}
        same = by_renewal_reward(scenario.with_values({"maintenance": None, "replacement": task}), solve)
        swap = {"maintenance_rate": "replacement_rate", "replacement_rate": "maintenance_rate"}
        return Solution({swap.get(name, name): value for name, value in same.values.items()}, same.accuracy)
    cycle = renewal_cycle(unit)
    if cycle is None:
        raise DoesNotApply("no replacement starts everything again")
    found = solve(cycle)
    values = {name: value for name, value in found.values.items() if name in ("cost_rate", "availability")}
    if length := found.values.get("length"):
        values |= {RATES[name]: value / length for name, value in found.values.items() if name in RATES}
    return _for_fleet(scenario, values, 2 * found.accuracy)


def _is_age_replacement(scenario: Scenario, task: Maintenance) -> bool:
    is_whole = effects_of(scenario).modes_of(task) == effects_of(scenario).mode_names and type(task.effect) is Perfect
    return (
        is_whole
        and type(task.when) in (AtAge, AtIntensity)
        and not task.online
        and not any(job.cost_terms.per_time for job in scenario.jobs().values())
    )


def by_blocks(scenario: Scenario, solve: Solver) -> Solution:
    """Tasks on a fixed calendar renew everything at once from time to time, as in block replacement or proof tests.

    Every such block is like the last, so the rates are those of the second: the totals over two, less those over one.
    """
    assumptions.require_instant(scenario)
    require(not scenario.has_majors, "some failures are major")
    period = _common_period(scenario)
    for section in sections_of(scenario).values():
        require(
            all(_is_renewed(section, mode) for mode in section.modes),
            "some mode is neither renewed nor surely found by a task on the calendar",
        )
        require(not any(job.cost_terms.per_time for job in section.jobs().values()), "a cost depends on the time")
    require(not (scenario.fleet.spares or any(each.spares for each in scenario.equipment)), "spares are limited")
    require(not diagram_of(scenario).standby, "some units stand by")
    one, two = (solve(with_horizon(scenario, blocks * period)) for blocks in (1, 2))
    shared = [name for name in one.values if name in two.values]
    values = {RATES[name]: (two.values[name] - one.values[name]) / period for name in shared if name in RATES}
    values |= {name: 2 * two.values[name] - one.values[name] for name in shared if name in _SHARES}
    return Solution({name: value for name, value in values.items() if "unavail" not in name}, 3 * two.accuracy)


def _common_period(scenario: Scenario) -> float:
    """The time after which every task's dates repeat."""
    intervals = []
    for section in sections_of(scenario).values():
        own = {task.name: task.when for task in section.tasks}
        for task in section.tasks:
            when, turns = task.when, 1
            while isinstance(when, Nth):
                turns *= when.n
                when = own[when.task]
            if not (type(when) is Periodic and when.count is None and when.first is None and not when.stagger):
                raise DoesNotApply(f"'{task.name}' is not due at every multiple of an interval")
            require(task.late == 0 and task.opportunity_age is None, f"'{task.name}' may be late or early")
            intervals.append(turns * when.interval)
    require(intervals, "there are no tasks")
    ratios = [Fraction(each / min(intervals)).limit_denominator(_MOST_TURNS) for each in intervals]
    turns = math.lcm(*(ratio.numerator for ratio in ratios))
    are_exact = all(math.isclose(ratio * min(intervals), each) for ratio, each in zip(ratios, intervals, strict=True))
    require(are_exact and turns <= _MOST_TURNS, "the tasks' dates do not soon repeat")
    # A replacement restarts the other tasks' clocks, which leaves their dates as they were only if it falls on one.
    for section in (section for section in sections_of(scenario).values() if section.replacements):
        cycles = [getattr(section.replacements[0].when, "interval", None)]
        others = [task.when.interval for task in section.tasks if type(task.when) is Periodic]
        on_grid = all(
            each is None or abs(each / other - round(each / other)) < 1e-9 for each in cycles for other in others
        )
        require(on_grid and (cycles[0] or len(others) == 1), "the replacement moves the dates of other tasks")
    return turns * min(intervals)


def _is_renewed(section: Scenario, mode: Failure) -> bool:
    """Whether the mode is as good as new after the instant at which every task is due."""
    effects = effects_of(section)
    if mode.prior or any(task.supersedes for task in section.tasks):
        return False
    tasks = [task for task in section.tasks if mode.name in effects.modes_of(task)]
    if section.replacements or any(isinstance(task, Maintenance) and type(task.effect) is Perfect for task in tasks):
        return not any(isinstance(task, Maintenance) and task.effect.reads - {"uptime", "chance"} for task in tasks)
    is_found = any(isinstance(task, Inspection) and task.detection == 1 for task in tasks)
    is_plain = assumptions.constant_rate(mode) is not None and not (mode.defect or mode.degradation)
    return is_plain and not section.maintenance and cost_ignores_age(mode.repair) and (is_found or not mode.hidden)


def by_imperfect_pm(scenario: Scenario, _: Solver) -> Solution:
    """Periodic PM with minimal repair in between, and no replacement.

    Under Kijima II the age after a PM tends to q·T/(1 − q). Under Brown–Proschan it is k·T with the probability
    p·(1 − p)^k.
    """
    _require_plain_fleet(scenario)
    mode = only_mode(scenario)
    assumptions.require_instant(scenario)
    assumptions.require_no_majors(mode)
    require(assumptions.changes_nothing(mode.repair.effect), "failure.repair.effect is not minimal")
    require(len(scenario.tasks) == len(scenario.maintenance) == 1, "there is not just one task, a PM")
    (task,) = scenario.maintenance
    if not (type(task.when) is Periodic and task.when.count is None and task.late == 0):
        raise DoesNotApply("the PM is not periodic")
    require(cost_ignores_age(task) and cost_ignores_age(mode.repair), "a cost depends on age or time")
    interval, effect = task.when.interval, task.effect
    if type(effect) is Kijima2 and effect.q < 1:
        failures = float(mode.intensity.hazard(effect.q * interval / (1 - effect.q), interval))
    elif type(effect) is BrownProschan and effect.p >= 1e-3:
        misses = np.arange(math.ceil(200 / effect.p))
        terms = effect.p * (1 - effect.p) ** misses * mode.intensity.hazard(misses * interval, interval + 0.0 * misses)
        require(terms[-1] <= 1e-15 * terms.sum(), "the failures grow faster than the chance of missing them falls")
        failures = float(terms.sum())
    else:
        raise DoesNotApply("the PM's effect is neither kijima2 nor brown_proschan")
    values = {"failure_rate": failures / interval, "maintenance_rate": 1 / interval, "availability": 1.0}
    return _for_fleet(
        scenario, values | {"cost_rate": (mean_cost(task) + failures * mean_outlay(mode.repair)) / interval}, 1e-9
    )


def _failure_rate(scenario: Scenario, mode: Failure) -> float:
    """The mode's failures per unit of operating time, if it is renewed by each of them or has a constant rate."""
    require(
        not (mode.prior or mode.repair.modes), f"{scenario.mode_path(mode)} has a prior, or its repair acts on others"
    )
    assumptions.require_vectorised(mode.intensity)
    is_replaced = len(scenario.modes) == 1 and assumptions.always_replaces(mode)
    require(is_replaced or not mode.has_majors, "some failures are major")
    if (rate := assumptions.constant_rate(mode)) is not None:
        return rate
    is_perfect = effects_of(scenario).is_perfect(mode.repair.effect, frozenset([mode.name]))
    require(is_replaced or is_perfect, f"{scenario.mode_path(mode)}.repair.effect is not perfect")
    end = float(mode.intensity.span(0.0, _CERTAIN_FAILURE))
    require(end < math.inf, "a unit may never fail")
    panels = Panels(end, [*steps_of(mode.intensity), *spans_of_hazard(Wear(mode.intensity), _CERTAIN_FAILURE)])
    return 1 / float(np.exp(-mode.intensity.cumulative(panels.nodes)) @ panels.weights)


def by_alternating_renewal(scenario: Scenario, _: Solver) -> Solution:
    """Each mode is a renewal process in operating time. So the availability is 1/(1 + Σ MTTR/MTTF)."""
    _require_plain_fleet(scenario)
    assumptions.require_no_tasks(scenario)
    assumptions.require_no_waiting(scenario)
    pairs = [(_failure_rate(scenario, mode), assumptions.job_after_failure(mode)) for mode in scenario.modes]
    availability = 1 / (1 + sum(rate * mean_outage(scenario, job) for rate, job in pairs))
    values = {"availability": availability, "failure_rate": availability * sum(rate for rate, _ in pairs)}
    if all(cost_ignores_age(job) for _, job in pairs):
        jobs = availability * sum(rate * mean_outlay(job) for rate, job in pairs)
        values["cost_rate"] = jobs + scenario.costs.downtime_rate * (1 - availability)
    return _for_fleet(scenario, values, 1e-7)


def by_machine_repair(scenario: Scenario, _: Solver) -> Solution:
    """The machine-repair queue. With exponential repairs it depends on the life only through its mean (Takács)."""
    _require_plain_fleet(scenario)
    assumptions.require_no_tasks(scenario)
    assumptions.require_unlimited_spares(scenario)
    mode, units = only_mode(scenario), scenario.fleet.units
    job, crews = assumptions.job_after_failure(mode), scenario.fleet.crews or units
    if not isinstance(job.duration, Exponential) or job.delay != 0 or scenario.run.ignore_durations:
        raise DoesNotApply("the repair's duration is not exponential, or it has a delay")
    rate, down = _failure_rate(scenario, mode), np.arange(units + 1)
    require(rate > 0, "nothing fails")
    steps = np.log((units - down[:-1]) * rate * job.duration.mean / np.minimum(down[1:], crews))
    logs = np.concatenate([[0.0], steps.cumsum()])
    chances = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    mean_down = float(chances @ down)
    values = {"availability": 1 - mean_down / units, "failure_rate": rate * (units - mean_down)}
    if scenario.fleet.crews:
        values["crew_utilisation"] = float(chances @ np.minimum(down, crews)) / crews
    if scenario.fleet.required_up:
        values["system_availability"] = float(chances[: units - scenario.fleet.required_up + 1].sum())
    if has_plain_cost(job):
        values["cost_rate"] = values["failure_rate"] * mean_cost(job) + scenario.costs.downtime_rate * mean_down
    return Solution(values, 1e-7)


def by_independent_units(scenario: Scenario, solve: Solver) -> Solution:
    """Each equipment is solved as a fleet, and the structure function combines their availabilities."""
    diagram, sections = solvable_diagram(scenario), sections_of(scenario)
    require(diagram.has_system or scenario.equipment, "there is no system")
    require_independent_units(scenario, diagram)
    # Units that keep to one calendar are down together, and so are not independent at a given moment.
    is_random = all(type(task.when) in (AtAge, AtIntensity) for task in scenario.tasks)
    alone = {"fleet.required_up": None, "costs": {"downtime_rate": scenario.costs.downtime_rate}}
    parts = [solve(section if scenario.equipment else section.with_values(alone)) for section in sections.values()]
    values, accuracy = dict[str, float](), 10 * max(part.accuracy for part in parts)
    for name in ("failure_rate", "maintenance_rate", "replacement_rate", "cost_rate", "availability"):
        if all(name in part.values for part in parts):
            weights = [count / unit_count(scenario) if name == "availability" else 1 for count in diagram.counts]
            values[name] = sum(weight * part.values[name] for weight, part in zip(weights, parts, strict=True))
    prices = scenario.costs
    if diagram.has_system and is_random and "availability" in values and all(map(_fails_at_random, sections.values())):
        down, unmet, short = StructureFunction(diagram).losses([1 - part.values["availability"] for part in parts])
        values |= {"system_availability": 1 - down}
        values |= {"production_availability": 1 - unmet, "shortfall_share": short} if diagram.demand else {}
        if "cost_rate" in values:
            values["cost_rate"] += prices.system_downtime_rate * down
            values["cost_rate"] += prices.shortfall_rate * (diagram.demand or 0.0) * unmet
    if prices.stop_cost or (prices.prices_system and "system_availability" not in values):
        values.pop("cost_rate", None)
    require(values, "no form covers one of the equipment")
    return Solution(values, accuracy)


def _fails_at_random(section: Scenario) -> bool:
    """Whether the units drift out of step. They would not if their lives were fixed, or they never failed."""
    return any(0 < float(mode.intensity.at(0.5 * mode.intensity.typical_time)) < 1e9 for mode in section.modes)
