"""Keeping a unit's intensities, degradation and triggers in step with its variables."""

from typing import Final

from pmsim.simulation.kernels.baseline import Baseline
from pmsim.simulation.kernels.templates import Template
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.formulas.variables import UnitVariables
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


class _VaryingMode:
    """A mode whose intensity or degradation reads variables, with the values that its formulas last had."""

    def __init__(self, mode: FailureMode, template: Template) -> None:
        self.mode: Final = mode
        self.template: Final = template
        self.values: tuple[float, ...] = ()

    def start(self) -> None:
        self.values = self.template.values()
        if self.mode.degradation is not None:
            self.mode.degradation.set_parameters(self.template.kernel_for(self.values))
        else:
            self.mode.wear.baseline = self.template.kernel_for(self.values)

    def update(self, operating_time: float) -> bool:
        """Go on from the same age or level with the present parameters. Returns whether they have changed."""
        values = self.template.values()
        if values == self.values:
            return False
        self.values, process = values, self.mode.degradation
        if process is not None:
            process.stop_at(process.at(operating_time))
            process.set_parameters(self.template.kernel_for(values))
        else:
            baseline: Baseline = self.template.kernel_for(values)
            self.mode.change_baseline(baseline)
        return True


class UnitFormulas:
    """The parts of one unit that must be read again after each job."""

    def __init__(
        self,
        variables: UnitVariables,
        clock: UnitClock,
        modes: list[FailureMode],
        schedules: list[ScheduleState],
        jobs: list[UnitJob],
    ) -> None:
        self.variables: Final = variables
        self._clock: Final = clock
        self._modes: Final = tuple(
            [_VaryingMode(mode, mode.type.template) for mode in modes if mode.type.template is not None]
        )
        self._schedules: Final = tuple(schedules)
        self._to_read: Final = tuple([each for each in schedules if each.type.is_read_after_each_job])
        self._opportunities: Final = tuple(
            [job for job in jobs if job.formulas is not None and job.formulas.type.opportunity_age is not None]
        )

    def start(self) -> None:
        """Give the variables and the modes their values, before the modes draw their first failures."""
        self.variables.start()
        for mode in self._modes:
            mode.start()

    def update_modes(self) -> bool:
        """Returns whether any intensity or degradation has changed."""
        has_changed = False
        for mode in self._modes:
            self.variables.show_unit()
            has_changed |= mode.update(self._clock.operating_time)
        return has_changed

    def update_schedules(self, modes_changed: bool) -> None:
        for schedule in self._schedules if modes_changed else self._to_read:
            schedule.ask_again()
        self.update_opportunities()

    def update_opportunities(self) -> None:
        for task in self._opportunities:
            assert task.schedule is not None and task.formulas is not None  # noqa: PT018
            formula = task.formulas.type.opportunity_age
            assert formula is not None
            task.schedule.show_turn()
            task.opportunity_age = formula.value()
