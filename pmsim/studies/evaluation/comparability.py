"""Chooses a study's default metric, and checks whether scenarios can fairly be compared on a metric."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import fmean

from pmsim.errors import InputError
from pmsim.model.distributions import average
from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.long_run import is_long_run
from pmsim.model.plant.block_diagram import is_safety_function
from pmsim.model.plant.equipment import Group, System
from pmsim.model.scenario import Scenario, has_residual, sections_of, spares_by_path, unit_count
from pmsim.model.variables import RandomVariable
from pmsim.phrases import listed
from pmsim.results.metrics import METRICS, RATES
from pmsim.studies.evaluation.standard_form import same, standard_forms

CVAR = "cvar"
"""The objective that is the conditional value at risk: the mean of the worst 5% of costs."""
MOST_POLICIES = 20


def main_metric(scenario: Scenario) -> str:
    """The default metric of a study: the cost, or the cost rate if the horizon is a cycle.

    If nothing has a price, it is PFDavg for a safety function and the number of failures for anything else.
    """
    priced = any(job.cost != 0 or getattr(job, "penalty", None) for job in scenario.jobs().values())
    priced = priced or any(section.costs.downtime_rate for section in sections_of(scenario).values())
    priced = priced or any(spares.holding_rate for spares in spares_by_path(scenario).values())
    priced = priced or any(crew.standing_rate or crew.work_rate for crew in scenario.crew)
    priced = priced or any(crew.call_out and crew.call_out.cost != 0 for crew in scenario.crew)
    priced = priced or any(part.order_cost or part.holding_rate for part in scenario.part)
    if not (priced or scenario.costs.prices_system or has_residual(scenario)):
        return "pfd_avg" if is_safety_function(scenario) else reported("failures", scenario)
    return "cost_rate" if isinstance(scenario.run.horizon, str) else "cost"


def reported(total: str, scenario: Scenario) -> str:
    """The name of a total, or in the long run that of the rate which takes its place."""
    return RATES.get(total, total) if is_long_run(scenario) else total


def main_availability(scenarios: Sequence[Scenario]) -> str:
    """The availability metric that a study reports: the system's if every scenario has a system, else the units'."""
    return "system_availability" if all(scenario.system for scenario in scenarios) else "availability"


def availability_title(scenarios: Sequence[Scenario]) -> str:
    return main_availability(scenarios).replace("_", " ")


def common_metric(scenarios: Sequence[Scenario]) -> str:
    """The default metric for comparing scenarios. Costs are compared as rates unless all cover one fixed horizon."""
    if len(units := {scenario.time_unit for scenario in scenarios} - {""}) > 1:
        raise InputError(
            f"time_unit: differs between the scenarios ({', '.join(sorted(units))}). Put them in one unit."
        )
    own = set(map(main_metric, scenarios))
    if len(set(map(is_long_run, scenarios))) > 1:
        raise InputError(
            "run.horizon: is 'long_run' in only some of the scenarios. Give it to all of them, or to none."
        )
    if own <= {"failures", "failure_rate", "pfd_avg"}:
        return min(own)
    horizons = {scenario.run.horizon for scenario in scenarios}
    return "cost" if len(horizons) == 1 and not isinstance(scenarios[0].run.horizon, str) else "cost_rate"


def is_total(metric: str) -> bool:
    """Whether a metric grows with the time that it covers, unlike a rate or a share."""
    return metric == CVAR or (METRICS[metric].per is None and metric != "one_cycle_rate")


def unequal_horizon_warning(scenarios: Sequence[Scenario], metric: str) -> list[str]:
    """A warning if the metric is a total and the scenarios may cover different lengths of time."""
    horizons = {scenario.run.horizon for scenario in scenarios}
    if not is_total(metric) or metric == "length" or (len(horizons) == 1 and "cycle" not in horizons):
        return []
    span = "one cycle" if horizons == {"cycle"} else "the horizon"
    return [
        f"Beware: {metric} covers {span}, and a shorter one gives a smaller total, so this is not like for like."
        " Compare a rate or a share, such as cost_rate."
    ]


def is_comparable(first: Scenario, second: Scenario, metric: str) -> bool:
    """Whether a difference in a metric is a real saving, and not the result of counting less time or fewer units."""
    scope = [read for name, read in _SCOPE.items() if name != "the horizon"]
    return not unequal_horizon_warning([first, second], metric) and all(
        same(read(first), read(second)) for read in scope
    )


def comparability_warning(scenarios: Sequence[Scenario], *, of_scope_only: bool = False) -> list[str]:
    """A warning if the scenarios differ in more than their policy.

    It checks their scope (horizon, number of units and discount rate) and, unless `of_scope_only`, their assumptions
    about failures, prices and structure.
    """
    first, *others = standard_forms(scenarios)
    aspects = _SCOPE if of_scope_only else _SCOPE | _ASSUMPTIONS
    unlike = [name for name, read in aspects.items() if not all(same(read(first), read(other)) for other in others)]
    if not unlike:
        return []
    return [f"This is not like for like: the scenarios differ in {listed(unlike)}, and not only in policy."]


def _failure_models(scenario: Scenario) -> list[object]:
    modes = sorted(scenario.modes, key=lambda mode: mode.name)
    ways = [
        (mode.intensity, mode.prior, mode.hidden, mode.defect, mode.degradation, mode.capacity_left) for mode in modes
    ]
    chances = [mode.major.probability if mode.major else 0.0 for mode in modes]
    # A probability that is a comparison, as with a limit on the cost of a repair, is a rule of the policy.
    return [*ways, *(each.source if varies(each) and each.term.operation[0] in "<>" else each for each in chances)]


def _failure_prices(scenario: Scenario) -> list[object]:
    prices: list[object] = []
    for mode in sorted(scenario.modes, key=lambda mode: mode.name):
        jobs = [mode.repair, mode.major] if mode.major and mode.has_majors else [mode.repair]
        for cost, delay, duration in ((job.cost_terms.fixed, job.delay, job.duration) for job in jobs):
            has_means = not varying_in((cost, delay, duration))
            prices.append((average(cost), average(delay) + average(duration)) if has_means else (cost, delay, duration))
        prices.append(mode.repair.penalty)
    return prices


def _by_section(read: Callable[[Scenario], object]) -> Callable[[Scenario], object]:
    return lambda scenario: {prefix: read(section) for prefix, section in sections_of(scenario).items()}


def _structure(scenario: Scenario) -> object:
    blocks: dict[str, Group | System] = {group.name: group for group in scenario.group}
    tables = {
        name: (sorted(block.members), bool(block.series), block.need or 1, block.standby, block.pace)
        for name, block in (blocks | ({"": scenario.system} if scenario.system else {})).items()
    }
    top = scenario.system and (scenario.system.when_down, scenario.system.demand)
    return tables, top, {each.name: (each.capacity, each.pace) for each in scenario.equipment}


_SCOPE: dict[str, Callable[[Scenario], object]] = {
    "the horizon": lambda scenario: scenario.run.horizon,
    "the number of units": unit_count,
    "the discount rate": lambda scenario: scenario.costs.discount_rate,
}
_ASSUMPTIONS: dict[str, Callable[[Scenario], object]] = {
    "the price of downtime": _by_section(lambda section: section.costs.downtime_rate),
    "the units' initial age": _by_section(lambda each: (min(each.fleet.initial_ages), fmean(each.fleet.initial_ages))),
    "the residual value": _by_section(lambda each: [mode.residual for mode in each.modes if mode.residual]),
    "the units required up": lambda scenario: scenario.fleet.required_up,
    "whether durations are ignored": lambda scenario: scenario.run.ignore_durations,
    "how the units fail": _by_section(_failure_models),
    "what a failure costs or how long it takes": _by_section(_failure_prices),
    "the random variables": _by_section(
        lambda section: {name: each for name, each in section.variables.items() if isinstance(each, RandomVariable)}
    ),
    "the system's structure": _structure,
    "the weather": lambda scenario: sorted({crew.weather.record.digest for crew in scenario.crew if crew.weather}),
    "the shocks": lambda scenario: sorted(scenario.shock, key=lambda shock: shock.name),
    "the price of the system's stops": lambda scenario: scenario.costs.replace(downtime_rate=0, discount_rate=0),
}
