"""The record of one job."""

from typing import NamedTuple


class Event(NamedTuple):
    """One job, from the `time` at which it was raised to its `end`. Money is at its present value."""

    replication: int
    unit: int
    event: str
    """`failure`, `major_failure`, `inspection`, `maintenance` or `replacement`. A `hidden_failure` or
    `hidden_major_failure` is no job, and the one that follows when it is found is a `repair`.
    """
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


class Details(NamedTuple):
    """The rest of what is logged of a job."""

    wear: list[float]
    """After it, the age, multiplier and addition of each of its unit's modes in turn."""
    running: float
    """The unit's running clock."""
    part_wait: float = 0.0
    shift_wait: float = 0.0
    labour_cost: float = 0.0
