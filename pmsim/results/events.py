"""The rows of the event log, which records every job of a replication."""

from typing import NamedTuple


class Event(NamedTuple):
    """The record of one job, from the `time` at which it was raised to its `end`. Costs are present values."""

    replication: int
    unit: int
    event: str
    """`failure`, `major_failure`, `inspection`, `maintenance` or `replacement`.

    A `hidden_failure` or `hidden_major_failure` is recorded when it happens, though it raises no job. The job that
    follows its discovery is recorded as a `repair`. So is the job of a failure with `capacity_left`, whose own record
    is a `failure` that takes no time.
    """
    name: str
    """The name of the failure mode or the task."""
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
    """What the event log records of a job beyond its `Event`."""

    wear: list[float]
    """The virtual age, the multiplier and the added intensity of each of the unit's modes, after the job."""
    running: float
    """The unit's operating time so far."""
    part_wait: float = 0.0
    shift_wait: float = 0.0
    labour_cost: float = 0.0
    variables: tuple[tuple[str, float], ...] = ()
    """The values of the variables when the job was raised, and the level of degradation if a formula reads it."""
    weather_wait: float = 0.0
    call_out_wait: float = 0.0
