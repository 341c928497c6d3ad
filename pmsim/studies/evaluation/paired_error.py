"""The error that undersampled rare events add to the difference between two scenarios."""

import math
from collections.abc import Sequence
from copy import copy

from pmsim.model.scenario import Scenario
from pmsim.results.rare_events import RareEvent
from pmsim.results.scenario_estimates import ScenarioEstimates


def unchanged_equipment(first: Scenario, second: Scenario) -> tuple[str, ...]:
    """The path prefixes of the equipment that is identical in two plants, including its tasks."""
    theirs = {each.name: each for each in second.equipment}
    return tuple(f"equipment.{each.name}." for each in first.equipment if theirs.get(each.name) == each)


def unseen_in_difference(
    first: ScenarioEstimates, second: ScenarioEstimates, metric: str, unchanged: tuple[str, ...] = ()
) -> float:
    """The variance that undersampled events add to the difference in a metric.

    On common random numbers, the scenario in which an event is rarer has it only when the other does too. If the event
    is expected m and M times, with m ≤ M, its contributions to the two have the correlation √(m/M). So the uncertainty
    about an equally likely event cancels. This needs both expected numbers to be known, or the event's equipment to be
    `unchanged`. Otherwise the event's variance counts in full in each scenario.
    """
    theirs = {_key(event): event for event in second.rare_events if event.is_counted}
    shared, variance = set(), 0.0
    for event in first.rare_events:
        other = theirs.get(_key(event))
        if other and (None not in (event.expected, other.expected) or event.path.startswith(unchanged)):
            shared.add(_key(event))
            one, two = _variance(first, [event], metric), _variance(second, [other], metric)
            fewer, more = sorted((event.assumed_count, other.assumed_count))
            variance += max(one + two - 2 * math.sqrt(one * two * (fewer / more if more else 1.0)), 0.0)
    for estimates in (first, second):
        variance += _variance(
            estimates, [event for event in estimates.rare_events if _key(event) not in shared], metric
        )
    return variance


def _key(event: RareEvent) -> tuple[object, ...]:
    """The key that matches an event across two scenarios. System outages are one event for each class of length."""
    return event.path, event.lengths, event.is_counted


def _variance(estimates: ScenarioEstimates, events: Sequence[RareEvent], metric: str) -> float:
    part = copy(estimates)
    part.rare_events = events
    return part.unseen_variance(metric)
