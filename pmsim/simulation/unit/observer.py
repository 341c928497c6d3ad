"""The hook through which a variance-reduction method follows a unit, without changing its history."""

from pmsim.simulation.unit.jobs import UnitJob, WorkOrder


class UnitObserver:
    """A listener to one unit. A subclass overrides the notices that it needs."""

    def before_operating(self, span: float, until: float) -> None:
        """The unit is about to gain `span` of operating time, from now until the calendar time `until`."""

    def job_raised(self, job: UnitJob, order: WorkOrder) -> None:
        """The unit has raised a job itself, and has drawn its delay, duration and cost."""

    def penalty_drawn(self, job: UnitJob, order: WorkOrder) -> None:
        """Work has started on such a job that has a penalty, so its wait for a crew is known."""
