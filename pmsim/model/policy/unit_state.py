"""The view of a unit that a trigger gets."""

from collections.abc import Sequence
from typing import Any, Protocol

from pmsim.model.numerics.elementwise import Real


class UnitState(Protocol):
    """What a trigger may know about its unit. A task's "last turn" is the unit's birth until it has had one."""

    @property
    def now(self) -> Real:
        """The calendar time."""

    @property
    def born(self) -> Real:
        """When the last replacement ended, or 0."""

    @property
    def turns(self) -> Real:
        """The task's turns since then, whether done, passed or dropped."""

    @property
    def passed(self) -> Real:
        """The calendar time up to which the task's turns are used up; −inf before the first."""

    @property
    def last_ended(self) -> Real:
        """When the job of the task's last turn ended."""

    @property
    def uptime(self) -> Real:
        """The operating time since the task's last turn."""

    @property
    def failures(self) -> Real:
        """The failures since the task's last turn."""

    @property
    def last_failure(self) -> Real:
        """When the unit last failed."""

    @property
    def age(self) -> Real:
        """The virtual age; of several modes, the greatest."""

    @property
    def intensity(self) -> Real:
        """The failure intensity, summed over the modes."""

    @property
    def stagger(self) -> Real:
        """(i + 1)/n for unit i, from 0, of the n of its kind."""

    @property
    def history(self) -> Sequence[Any]:
        """The unit's finished jobs as `Event` records, oldest first. Kept only for a trigger that is not vectorised."""

    @property
    def memory(self) -> dict[Any, Any]:
        """A place for a trigger that is not vectorised to keep things, one per unit and replication."""

    def time_to_intensity(self, level: float) -> Real:
        """The operating time until the intensity is at least `level`."""

    def time_to_hazard(self, hazard: float) -> Real:
        """The operating time until the intensity, integrated since the task's last turn, reaches `hazard`."""
