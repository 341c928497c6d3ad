"""What one mode has beyond its wear: defects, a level of degradation, or a failure that lies hidden."""

from math import inf
from typing import Final

from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.kernels.effects import Effect
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.defects import Defects
from pmsim.simulation.unit.condition.gamma_process import GammaProcess
from pmsim.simulation.unit.failure_modes import FailureMode

OTHER_CAUSE: Final = -1
"""In place of a shock's number: a failure to start, or a shock that missed a unit because it was down."""


class ModeCondition:
    """A mode with a hidden failure has stopped. Nobody knows that, so its `wear` runs on for the triggers to read."""

    def __init__(self, mode: FailureMode, clock: UnitClock, streams: UnitStreams) -> None:
        number = mode.type.number
        spec, name = mode.type.plan.modes[number], f"mode {number}"
        paths, readings = streams.named(f"{name}/paths"), streams.named(f"{name}/levels")
        self.mode: Final = mode
        self._clock: Final = clock
        self.is_hidden_mode = spec.hidden
        self.defects: Final = Defects(spec.defect, streams.named(f"{name}/defect")) if spec.defect else None
        self.degradation: Final = GammaProcess(spec.degradation, paths, readings) if spec.degradation else None
        self.next_event: Final = CalendarEntry(number)
        """Its next defect or failure, on the running clock."""
        self.hidden_since = inf
        self.is_major, self.is_found = False, False
        """These two are of the hidden failure."""
        self.shock_times: Final[dict[int, float]] = {}
        """By the number of each shock that has hit it since it was last mended, when that first did."""
        self._true_wear: Wear = mode.wear
        self._stopped_at = 0.0
        self._is_at_risk = True
        """Its intensity can bring something."""
        self.seen_at, self.hazard_when_seen = 0.0, 0.0
        """The time and the integrated intensity when it was last known whether the mode had failed."""
        self._spared_hazard, self._spared_from = 0.0, 0.0

    def start(self) -> None:
        self.hidden_since, self.is_found, self._is_at_risk = inf, False, True
        self.shock_times.clear()
        self.seen_at = self.hazard_when_seen = self._spared_hazard = 0.0
        self._make_new()
        self.schedule_next_event()

    def _make_new(self) -> None:
        if self.defects is not None:
            self.defects.clear()
        if self.degradation is not None:
            self.degradation.stop_at(0.0)

    def schedule_next_event(self) -> None:
        is_sound, time = self.hidden_since == inf, inf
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
            self._spared_hazard += self.mode.total_hazard() - self._spared_from
        elif self._is_at_risk and not is_at_risk:
            self._spared_from = self.mode.total_hazard()
        self._is_at_risk = is_at_risk

    def spared_hazard(self) -> float:
        """The part of the integrated intensity that could bring nothing. It is kept only for PFDavg."""
        return self._spared_hazard + (0.0 if self._is_at_risk else self.mode.total_hazard() - self._spared_from)

    def _intensity_is_next(self) -> bool:
        return self._is_at_risk and self.mode.next_failure.time <= self.next_event.time

    def defect_is_next(self) -> bool:
        return self.defects is not None and self._intensity_is_next()

    def meet_defect(self) -> None:
        assert self.defects is not None
        self.mode.fail()
        self.mode.schedule_failure()
        self.defects.add(self._clock.operating_time)
        self.schedule_next_event()

    def fail(self, forced: bool) -> None:
        """Bring the mode up to its failure. It is `forced` by a shock or a start."""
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
        self.hidden_since, self.is_major = self._clock.now, is_major
        self._true_wear, self._stopped_at = self.mode.current_wear(), self._clock.operating_time
        self.schedule_next_event()

    def begin_repair(self) -> None:
        """The mode is as it was when it failed."""
        self.mode.catch_up()
        wear, true = self.mode.wear, self._true_wear
        wear.age, wear.multiplier, wear.addition, wear.uptime = true.age, true.multiplier, true.addition, true.uptime
        if self.defects is not None:
            self.defects.put_off(self._clock.operating_time - self._stopped_at)
        self._end_hiding()

    def _end_hiding(self) -> None:
        self.hidden_since, self.is_found = inf, False
        self.shock_times.clear()
        self.note_seen()

    def note_seen(self) -> None:
        if self.mode.type.tracks_hazard:
            self.seen_at, self.hazard_when_seen = self._clock.now, self.mode.total_hazard()

    def renew(self) -> None:
        self._make_new()
        self._end_hiding()

    def take_effect(self, effect: Effect, share_kept: float) -> None:
        """An imperfect one, which has already changed the mode's `wear`."""
        if self.degradation is not None and share_kept < 1:
            self.degradation.stop_at(share_kept * self.degradation.at(self._clock.operating_time))
        if self.hidden_since < inf:
            wear, true = self.mode.wear, self._true_wear
            true.since_new, true.count, true.chance = wear.since_new, wear.count, wear.chance
            effect.apply(true)
