"""What a trigger can read about its unit."""

from collections.abc import Sequence
from typing import Any, Protocol

from pmsim.model.numerics.elementwise import Real


class UnitState(Protocol):
    """What a trigger can read about its unit. `Trigger.due` receives one.

    A turn is one due date of the trigger's task. Until the task has had one, its "last turn" is when the unit was new.
    The age, the intensity and the failures are those of the modes that the trigger watches.
    """

    @property
    def now(self) -> Real:
        """The calendar time."""

    @property
    def born(self) -> Real:
        """The calendar time at which the unit was new: when the last replacement ended, or 0."""

    @property
    def turns(self) -> Real:
        """The number of the task's turns since the unit was new, whether done, superseded or skipped."""

    @property
    def passed(self) -> Real:
        """The calendar time up to which the task's turns are used up; −inf before the first."""

    @property
    def last_ended(self) -> Real:
        """The calendar time at which the job of the task's last turn ended."""

    @property
    def uptime(self) -> Real:
        """The operating time since the task's last turn."""

    @property
    def failures(self) -> Real:
        """The number of failures since the task's last turn."""

    @property
    def last_failure(self) -> Real:
        """The calendar time of the last failure."""

    @property
    def age(self) -> Real:
        """The virtual age. With several modes, it is the greatest."""

    @property
    def intensity(self) -> Real:
        """The failure intensity, summed over the modes, in failures per unit of operating time."""

    @property
    def stagger(self) -> Real:
        """(i + 1)/n, where this is unit i, counted from 0, of the n units of its equipment."""

    @property
    def history(self) -> Sequence[Any]:
        """The unit's finished jobs as `Event` records, oldest first. Kept only for a trigger that is not vectorised."""

    @property
    def memory(self) -> dict[Any, Any]:
        """A dict in which a trigger that is not vectorised can keep data, for one unit in one replication."""

    def time_to_intensity(self, level: float) -> Real:
        """The operating time until the intensity is at least `level`."""

    def time_to_hazard(self, hazard: float) -> Real:
        """The operating time until the intensity, integrated since the task's last turn, reaches `hazard`."""
