"""What rare events that a run did not see add to the error of a difference between two scenarios."""

import math
from collections.abc import Sequence
from copy import copy

from pmsim.model.scenario import Scenario
from pmsim.results.rare_events import RareEvent
from pmsim.results.scenario_estimates import ScenarioEstimates


def unchanged_equipment(first: Scenario, second: Scenario) -> tuple[str, ...]:
    """The beginnings of the paths of the equipment that two plants have in common, tasks and all."""
    theirs = {each.name: each for each in second.equipment}
    return tuple(f"equipment.{each.name}." for each in first.equipment if theirs.get(each.name) == each)


def unseen_in_difference(
    first: ScenarioEstimates, second: ScenarioEstimates, metric: str, unchanged: tuple[str, ...] = ()
) -> float:
    """The variance that unseen events add to the difference in a metric.

    On common random numbers, the scenario in which an event is rarer has it only when the other does too. If it is
    expected m and M times, m ≤ M, its parts in the two have the correlation √(m/M), so equal doubts cancel. That
    needs both numbers to be known, or the event's equipment to be `unchanged`. Otherwise it counts in full in each.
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
    """What makes two scenarios' events the same. The system's outages are an event for each class of length."""
    return event.path, event.lengths, event.is_counted


def _variance(estimates: ScenarioEstimates, events: Sequence[RareEvent], metric: str) -> float:
    part = copy(estimates)
    part.rare_events = events
    return part.unseen_variance(metric)
