"""The record of one job."""

from typing import NamedTuple


class Event(NamedTuple):
    """One job, from the `time` at which it was raised to its `end`. Money is at its present value."""

    replication: int
    unit: int
    event: str
    """`failure`, `major_failure`, `maintenance` or `replacement`."""
    name: str
    """The failure mode or the task."""
    time: float
    end: float
    age_before: float
    age_after: float
    delay: float
    spare_wait: float
    crew_wait: float
    work: float
    cost: float
    penalty: float
    downtime_cost: float
