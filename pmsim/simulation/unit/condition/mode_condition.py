"""The condition of one failure mode beyond its virtual age: its defects, its degradation, and any hidden failure."""

from math import inf
from typing import Final

from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.kernels.effects import EffectKernel
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.defects import Defects
from pmsim.simulation.unit.condition.deferred_repairs import DeferredRepair
from pmsim.simulation.unit.condition.gamma_process import GammaProcess
from pmsim.simulation.unit.condition.wiener_process import WienerProcess
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.jobs import UnitJob

OTHER_CAUSE: Final = -1
"""Stands for a shock's number in a failure to start, or if the shock missed one of its units because that was down."""


class ModeCondition:
    """One monitored failure mode of one unit. It decides the mode's next event, which is a defect or a failure.

    A mode with a hidden failure no longer ages. Nobody knows that, so its `wear` runs on for the triggers to read, and
    the true wear is kept aside for the repair.
    """

    def __init__(self, mode: FailureMode, clock: UnitClock, streams: UnitStreams, repair: UnitJob) -> None:
        number = mode.type.number
        spec, name = mode.type.plan.modes[number], f"mode {number}"
        paths, readings = streams.named(f"{name}/paths"), streams.named(f"{name}/levels")
        self.mode: Final = mode
        self._clock: Final = clock
        self.is_hidden_mode = spec.hidden
        left, is_timed = spec.capacity_left, mode.type.plan.has_durations
        self.deferred: Final = None if left is None else DeferredRepair(repair, left, is_timed)
        delays = streams.named(f"{name}/defect")
        self.defects: Final = Defects(mode.type.defect_delay, spec.defect.many, delays) if spec.defect else None
        if spec.degradation:
            is_gamma = spec.degradation.kind == "gamma"
            mode.degradation = GammaProcess(paths, readings) if is_gamma else WienerProcess(paths, readings)
            mode.degradation.set_parameters(spec.degradation)
        self.degradation: Final = mode.degradation
        self.next_event: Final = CalendarEntry(number)
        """Its next defect or failure, on the operating clock."""
        self.hidden_since = inf
        self.is_major, self.is_found = False, False
        """Whether the hidden failure is major, and whether it has been found."""
        self.shock_times: Final[dict[int, float]] = {}
        """By the shock's number, when each shock first hit the mode since its last repair."""
        self._true_wear: Wear = mode.wear
        self._stopped_at = 0.0
        self._is_at_risk = True
        """Whether its intensity can bring a defect or a failure now."""
        self.seen_at, self.hazard_when_seen = 0.0, 0.0
        """The time and the integrated intensity when it was last known whether the mode had failed."""
        self._hazard_not_at_risk, self._not_at_risk_from = 0.0, 0.0

    def start(self) -> None:
        self.hidden_since, self.is_found, self._is_at_risk = inf, False, True
        self.mode.has_hidden_failure = False
        if self.deferred is not None:
            self.deferred.is_waiting = self.deferred.is_listed = False
        self.shock_times.clear()
        self.seen_at = self.hazard_when_seen = self._hazard_not_at_risk = 0.0
        self._make_new()
        self.schedule_next_event()

    def _make_new(self) -> None:
        if self.defects is not None:
            self.defects.clear()
        if self.degradation is not None:
            self.degradation.stop_at(0.0)

    def schedule_next_event(self) -> None:
        """Put the mode's next defect or failure on the unit's calendar."""
        is_sound, time = self.hidden_since == inf and not self.mode.is_stopped, inf
        self._set_at_risk(is_sound and (self.defects is None or self.defects.has_room()))
        if is_sound and self.degradation is not None:
            if self.degradation.failure == inf:
                self.degradation.run_from(self._clock.operating_time)
            time = self.degradation.failure
        if is_sound and self.defects is not None:
            time = self.defects.first_failure()
        self.next_event.reschedule(min(time, self.mode.next_failure.time) if self._is_at_risk else time)

    def _set_at_risk(self, is_at_risk: bool) -> None:
        if is_at_risk and not self._is_at_risk:
            self.mode.redraw_failure()
            self._hazard_not_at_risk += self.mode.total_hazard() - self._not_at_risk_from
        elif self._is_at_risk and not is_at_risk:
            self._not_at_risk_from = self.mode.total_hazard()
        self._is_at_risk = is_at_risk

    def hazard_not_at_risk(self) -> float:
        """The cumulative hazard over the times when the mode could not fail. It is kept only for PFDavg."""
        return self._hazard_not_at_risk + (
            0.0 if self._is_at_risk else self.mode.total_hazard() - self._not_at_risk_from
        )

    def _intensity_is_next(self) -> bool:
        return self._is_at_risk and self.mode.next_failure.time <= self.next_event.time

    def defect_is_next(self) -> bool:
        return self.defects is not None and self._intensity_is_next()

    def add_defect(self) -> None:
        """Record the defect that the intensity has just brought."""
        assert self.defects is not None
        self.mode.fail()
        self.mode.schedule_failure()
        self.defects.add(self._clock.operating_time)
        self.schedule_next_event()

    def fail(self, forced: bool) -> None:
        """Bring the mode up to its failure. It is `forced` by a shock or a failure to start."""
        if not forced and self._intensity_is_next():
            self.mode.fail()
        elif not forced and self.defects is not None:
            self.defects.remove_first()
        if self.degradation is not None and forced:
            self.degradation.stop_at(self.degradation.at(self._clock.operating_time))
        elif self.degradation is not None:
            self.degradation.stop_at_limit()
        self.mode.force_failure()

    def hide(self, is_major: bool) -> None:
        """Mark the failure that has just happened as hidden."""
        self.hidden_since, self.is_major = self._clock.now, is_major
        self.mode.has_hidden_failure = True
        self._true_wear, self._stopped_at = self.mode.current_wear(), self._clock.operating_time
        self.schedule_next_event()

    def stop(self) -> None:
        """Stop the mode, whose failure has just happened, while its repair is deferred."""
        self.mode.is_stopped, self._stopped_at = True, self._clock.operating_time
        self.schedule_next_event()

    def end_deferral(self) -> None:
        """End the wait of a deferred repair, because its work starts or the mode is renewed."""
        assert self.deferred is not None
        self.deferred.end_waiting(self._clock.now)
        self.mode.resume()
        if self.defects is not None:
            self.defects.postpone(self._clock.operating_time - self._stopped_at)

    def begin_repair(self) -> None:
        """End the hidden failure, and put the wear back to what it was when the mode failed."""
        self.mode.catch_up()
        wear, true = self.mode.wear, self._true_wear
        wear.age, wear.multiplier, wear.addition, wear.uptime = true.age, true.multiplier, true.addition, true.uptime
        if self.defects is not None:
            self.defects.postpone(self._clock.operating_time - self._stopped_at)
        self._end_hiding()

    def _end_hiding(self) -> None:
        self.hidden_since, self.is_found, self.mode.has_hidden_failure = inf, False, False
        self.shock_times.clear()
        self.note_seen()

    def note_seen(self) -> None:
        """Record that it is known now whether the mode has failed."""
        if self.mode.type.tracks_hazard:
            self.seen_at, self.hazard_when_seen = self._clock.now, self.mode.total_hazard()

    def renew(self) -> None:
        """Apply a perfect effect, which clears the defects, the degradation and any hidden or deferred failure."""
        if self.deferred is not None and self.deferred.is_waiting:
            self.end_deferral()
            self.deferred.note_change(self._clock.now)
        self._make_new()
        self._end_hiding()

    def take_effect(self, effect: EffectKernel, degradation_kept: float) -> None:
        """Apply an imperfect effect, which has already changed the mode's `wear`, to the rest of its condition."""
        if self.degradation is not None and degradation_kept < 1:
            self.degradation.stop_at(degradation_kept * self.degradation.at(self._clock.operating_time))
        if self.hidden_since < inf:
            wear, true = self.mode.wear, self._true_wear
            true.since_new, true.count, true.chance = wear.since_new, wear.count, wear.chance
            effect.apply(true)
