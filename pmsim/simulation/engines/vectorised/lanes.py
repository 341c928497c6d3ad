"""Selecting some lanes of a batch, so that a job is done only where it is needed.

A view of some lanes reads each field when it is first used, and writes back only the fields that were assigned. A field
that is the same in every lane stays a plain number, so a feature that a scenario does not use costs nothing.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy import ndarray
from numpy.typing import NDArray

from pmsim.simulation.engines.vectorised.failure_modes import FailureMode
from pmsim.simulation.engines.vectorised.random_streams import UnitStreams
from pmsim.simulation.engines.vectorised.statistics import Statistics
from pmsim.simulation.engines.vectorised.unit import Unit
from pmsim.simulation.engines.vectorised.unit_arrays import ScheduleCounters
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan

Index = NDArray[np.intp]
_Record = TypeVar("_Record")


class _View:
    """A mixin that fetches a missing attribute from `_source`, keeping only the lanes in `_index`."""

    __slots__ = ("_index", "_read", "_source")
    _source: Any
    _index: Index
    _read: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._source, name)
        if type(value) is ndarray:
            value = value.take(self._index, mode="clip")
        self.__dict__[name] = self._read[name] = value
        return value


_VIEWS: dict[type, type] = {}
"""For each class that holds lanes, the class of its views."""
for _record in (Unit, FailureMode, ScheduleCounters, UnitStreams, Statistics):
    _VIEWS[_record] = type(f"{_record.__name__}View", (_View, _record), {})
    _VIEWS[_VIEWS[_record]] = _VIEWS[_record]


def fleet_of(plan: EquipmentPlan, seed: int, replications: range) -> Unit:
    """A new batch, with a lane for each unit of each replication in turn."""
    units, ages = plan.fleet.units, plan.fleet.initial_age
    replication = np.arange(replications.start, replications.stop).repeat(units)
    number = np.tile(np.arange(units), len(replications)) if units > 1 else 0
    age = np.tile(ages, len(replications)) if isinstance(ages, tuple) else ages
    return Unit(plan, seed, replication, number, age, Statistics(plan))


def _view_of(record: _Record, index: Index) -> _Record:
    view: Any = object.__new__(_VIEWS[type(record)])
    view._source, view._index, view._read = record, index, {}
    return view  # type: ignore[no-any-return]


def _write_back(view: Any, size: int) -> None:
    """Copy a view's assigned fields to its source, which has `size` lanes.

    Two fields may be one array, so the source's arrays are replaced, never changed in place.
    """
    source, index, read = view._source, view._index, view._read
    for name, value in view.__dict__.items():
        if value is read.get(name) or name[0] == "_":
            continue
        whole = getattr(source, name)
        if type(whole) is not ndarray:
            if type(value) is not ndarray and value == whole:
                continue
            whole = np.full(size, whole)
        else:
            whole = whole.copy()
        whole[index] = value
        source.__dict__[name] = whole


def _records(unit: Unit) -> list[Any]:
    return [unit, unit.streams, unit.statistics, *unit.modes, *unit.counters]


def select(unit: Unit, index: Index) -> Unit:
    """A view of some lanes of a unit."""
    view = _view_of(unit, index)
    parts = {
        "streams": _view_of(unit.streams, index),
        "statistics": _view_of(unit.statistics, index),
        "modes": [_view_of(mode, index) for mode in unit.modes],
        "counters": [_view_of(counters, index) for counters in unit.counters],
    }
    view.__dict__.update(parts)
    view._read.update(parts)  # type: ignore[attr-defined]
    return view


def selected(unit: Unit, size: int, lanes: Any) -> Iterator[Unit]:
    """Yield a view of the lanes in which `lanes` is true, if there are any, and write it back afterwards."""
    index = lanes.nonzero()[0] if type(lanes) is ndarray else None
    count = size * bool(lanes) if index is None else len(index)
    if count == size:
        yield unit
    elif count and index is not None:
        view = select(unit, index)
        yield view
        for record in _records(view):
            _write_back(record, size)


def by_job(unit: Unit, size: int, jobs: list[JobPlan]) -> Iterator[tuple[JobPlan, Unit]]:
    """Yield each job that some lanes have in hand, with a view of those lanes."""
    in_hand = unit.job
    for job in jobs:
        for view in selected(unit, size, in_hand == job.index):
            yield job, view


def keep(unit: Unit, index: Index) -> None:
    """Drop every lane but those in `index`."""
    taken: dict[int, tuple[ndarray[Any, Any], ndarray[Any, Any]]] = {}
    for record in _records(unit):
        fields = record.__dict__
        fields.pop("_baseline", None)
        for name, value in fields.items():
            if type(value) is ndarray:
                if id(value) not in taken:
                    taken[id(value)] = value, value.take(index, mode="clip")
                fields[name] = taken[id(value)][1]


def at(value: Any, index: Any) -> Any:
    """Some lanes of a value that may be one number for all."""
    return value[index] if type(value) is ndarray else value
