"""What rare events that a run did not see add to the error of a difference between two scenarios."""

import math
from collections.abc import Sequence
from copy import copy

from pmsim.model.scenario import Scenario
from pmsim.results.rarity import RareEvent
from pmsim.results.reading import Reading


def unchanged_equipment(first: Scenario, second: Scenario) -> tuple[str, ...]:
    """The beginnings of the paths of the equipment that two plants have in common, tasks and all."""
    theirs = {each.name: each for each in second.equipment}
    return tuple(f"equipment.{each.name}." for each in first.equipment if theirs.get(each.name) == each)


def unseen_in_difference(first: Reading, second: Reading, metric: str, unchanged: tuple[str, ...] = ()) -> float:
    """The variance that unseen events add to the difference in a metric.

    On common random numbers, the scenario in which an event is rarer has it only when the other does too. If it is
    expected m and M times, m ≤ M, its parts in the two have the correlation √(m/M), so equal doubts cancel. That
    needs both numbers to be known, or the event's equipment to be `unchanged`. Otherwise it counts in full in each.
    """
    theirs = {_key(event): event for event in second.rare if event.is_counted}
    shared, variance = set(), 0.0
    for event in first.rare:
        other = theirs.get(_key(event))
        if other and (None not in (event.expected, other.expected) or event.path.startswith(unchanged)):
            shared.add(_key(event))
            one, two = _variance(first, [event], metric), _variance(second, [other], metric)
            fewer, more = sorted((event.due, other.due))
            variance += max(one + two - 2 * math.sqrt(one * two * (fewer / more if more else 1.0)), 0.0)
    for reading in (first, second):
        variance += _variance(reading, [event for event in reading.rare if _key(event) not in shared], metric)
    return variance


def _key(event: RareEvent) -> tuple[object, ...]:
    """What makes two scenarios' events the same. The system's outages are an event for each class of length."""
    return event.path, event.lengths, event.is_counted


def _variance(reading: Reading, events: Sequence[RareEvent], metric: str) -> float:
    part = copy(reading)
    part.rare = events
    return part.unseen_variance(metric)
