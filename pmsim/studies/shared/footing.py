"""The metric that a study is about, and whether scenarios can be set side by side on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import fmean

from pmsim.errors import InputError
from pmsim.model.distributions import average
from pmsim.model.scenario import Scenario
from pmsim.results.metrics import METRICS
from pmsim.results.numbers import listed
from pmsim.studies.shared.cautions import CVAR
from pmsim.studies.shared.spelling import same, standard_forms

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


def is_total(metric: str) -> bool:
    """Whether a metric grows with the time that it covers, as a rate or a share does not."""
    return metric == CVAR or METRICS[metric].per is None


def unequal_spans(scenarios: Sequence[Scenario], metric: str) -> list[str]:
    """A warning if a metric is a total, and the times that it covers can differ."""
    horizons = {scenario.run.horizon for scenario in scenarios}
    if not is_total(metric) or metric == "length" or (len(horizons) == 1 and "cycle" not in horizons):
        return []
    span = "one cycle" if horizons == {"cycle"} else "the horizon"
    return [
        f"Beware: {metric} covers {span}, and a shorter one simply holds less, so this is not like for like. A rate or"
        " a share, such as cost_rate, is."
    ]


def differences(scenarios: Sequence[Scenario], *, of_scope_only: bool = False) -> list[str]:
    """A warning if scenarios differ in more than policy: in what is counted, or else in the world that they assume."""
    first, *others = standard_forms(scenarios)
    aspects = _SCOPE if of_scope_only else _SCOPE | _WORLD
    unlike = [name for name, read in aspects.items() if not all(same(read(first), read(other)) for other in others)]
    if not unlike:
        return []
    return [f"This is not like for like: the scenarios differ in {listed(unlike)}, and not only in policy."]


def _failure_models(scenario: Scenario) -> list[object]:
    modes = sorted(scenario.modes, key=lambda mode: mode.name)
    return [(mode.intensity, mode.prior, mode.major.probability if mode.major else 0.0) for mode in modes]


def _failure_prices(scenario: Scenario) -> list[object]:
    prices: list[object] = []
    for mode in sorted(scenario.modes, key=lambda mode: mode.name):
        jobs = [mode.repair, mode.major] if mode.major and mode.has_majors else [mode.repair]
        prices += [(average(job.cost_terms.fixed), average(job.delay) + average(job.duration)) for job in jobs]
        prices.append(mode.repair.penalty)
    return prices


_SCOPE: dict[str, Callable[[Scenario], object]] = {
    "the horizon": lambda scenario: scenario.run.horizon,
    "the number of units": lambda scenario: scenario.fleet.units,
    "the discount rate": lambda scenario: scenario.costs.discount_rate,
}
_WORLD: dict[str, Callable[[Scenario], object]] = {
    "the price of downtime": lambda scenario: scenario.costs.downtime_rate,
    "the units' initial age": lambda scenario: (min(scenario.fleet.initial_ages), fmean(scenario.fleet.initial_ages)),
    "the units required up": lambda scenario: scenario.fleet.required_up,
    "whether durations are ignored": lambda scenario: scenario.run.ignore_durations,
    "how the units fail": _failure_models,
    "what a failure costs or how long it takes": _failure_prices,
}
