"""What rare events that a run did not see add to the error of a difference between two scenarios."""

from collections.abc import Sequence
from copy import copy

from pmsim.model.scenario import Scenario
from pmsim.results.metrics import Reading
from pmsim.results.rarity import RareEvent


def unchanged_equipment(first: Scenario, second: Scenario) -> tuple[str, ...]:
    """The beginnings of the paths of the equipment that two plants have in common, tasks and all."""
    theirs = {each.name: each for each in second.equipment}
    return tuple(f"equipment.{each.name}." for each in first.equipment if theirs.get(each.name) == each)


def unseen_in_difference(first: Reading, second: Reading, metric: str, unchanged: tuple[str, ...] = ()) -> float:
    """The variance that unseen events add to the difference in a metric.

    On common random numbers, the scenario in which an event is rarer has it only when the other does too. So only the
    excess counts. That needs the event's expected number in both, or its equipment to be `unchanged`. An event of
    unknown frequency may come in either scenario alone, and counts in full.
    """
    theirs = {event.path: event for event in second.rare}
    shared, variance = set(), 0.0
    for event in first.rare:
        other = theirs.get(event.path)
        if other and (None not in (event.expected, other.expected) or event.path.startswith(unchanged)):
            shared.add(event.path)
            variance += abs(_variance(first, [event], metric) - _variance(second, [other], metric))
    for reading in (first, second):
        variance += _variance(reading, [event for event in reading.rare if event.path not in shared], metric)
    return variance


def _variance(reading: Reading, events: Sequence[RareEvent], metric: str) -> float:
    part = copy(reading)
    part.rare = events
    return part.unseen_variance(metric)
