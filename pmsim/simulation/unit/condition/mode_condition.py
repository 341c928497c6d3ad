"""What one mode has beyond its wear: defects, a level of degradation, or a failure that lies hidden."""

from math import inf
from typing import Final

from pmsim.simulation.core.event_calendar import Entry
from pmsim.simulation.core.random_streams import Streams
from pmsim.simulation.kernels.effects import Effect
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.condition.defects import Defects
from pmsim.simulation.unit.condition.gamma_process import Level
from pmsim.simulation.unit.failure_modes import Mode

OTHER_CAUSE: Final = -1
"""In place of a shock's number: a failure to start, or a shock that missed a unit because it was down."""


class Condition:
    """A mode with a hidden failure has stopped. Nobody knows that, so its `wear` runs on for the triggers to read."""

    def __init__(self, mode: Mode, life: Life, streams: Streams) -> None:
        number = mode.kind.number
        spec, name = mode.kind.plan.modes[number], f"mode {number}"
        paths, readings = streams.named(f"{name}/paths"), streams.named(f"{name}/levels")
        self.mode: Final = mode
        self._life: Final = life
        self.hides = spec.hidden
        self.defects: Final = Defects(spec.defect, streams.named(f"{name}/defect")) if spec.defect else None
        self.level: Final = Level(spec.degradation, paths, readings) if spec.degradation else None
        self.next_event: Final = Entry(number)
        """Its next defect or failure, on the running clock."""
        self.hidden_since = inf
        self.is_major, self.is_found = False, False
        """These two are of the hidden failure."""
        self.strikes: Final[dict[int, float]] = {}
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
        self.strikes.clear()
        self.seen_at = self.hazard_when_seen = self._spared_hazard = 0.0
        self._make_new()
        self.look_ahead()

    def _make_new(self) -> None:
        if self.defects is not None:
            self.defects.clear()
        if self.level is not None:
            self.level.stop_at(0.0)

    def look_ahead(self) -> None:
        is_sound, time = self.hidden_since == inf, inf
        self._set_at_risk(is_sound and (self.defects is None or self.defects.has_room()))
        if is_sound and self.level is not None:
            if self.level.failure == inf:
                self.level.run_from(self._life.running)
            time = self.level.failure
        if is_sound and self.defects is not None:
            time = self.defects.first_failure()
        self.next_event.move_to(min(time, self.mode.failure.time) if self._is_at_risk else time)

    def _set_at_risk(self, is_at_risk: bool) -> None:
        if is_at_risk and not self._is_at_risk:
            self.mode.draw_afresh()
            self._spared_hazard += self.mode.total_hazard() - self._spared_from
        elif self._is_at_risk and not is_at_risk:
            self._spared_from = self.mode.total_hazard()
        self._is_at_risk = is_at_risk

    def spared_hazard(self) -> float:
        """The part of the integrated intensity that could bring nothing. It is kept only for PFDavg."""
        return self._spared_hazard + (0.0 if self._is_at_risk else self.mode.total_hazard() - self._spared_from)

    def _intensity_is_next(self) -> bool:
        return self._is_at_risk and self.mode.failure.time <= self.next_event.time

    def defect_is_next(self) -> bool:
        return self.defects is not None and self._intensity_is_next()

    def meet_defect(self) -> None:
        assert self.defects is not None
        self.mode.fail()
        self.mode.arm()
        self.defects.add(self._life.running)
        self.look_ahead()

    def fail(self, forced: bool) -> None:
        """Bring the mode up to its failure. It is `forced` by a shock or a start."""
        if not forced and self._intensity_is_next():
            self.mode.fail()
        elif not forced and self.defects is not None:
            self.defects.remove_first()
        if self.level is not None and forced:
            self.level.stop_at(self.level.at(self._life.running))
        elif self.level is not None:
            self.level.stop_at_limit()
        self.mode.force_failure()

    def hide(self, is_major: bool) -> None:
        self.hidden_since, self.is_major = self._life.now, is_major
        self._true_wear, self._stopped_at = self.mode.current(), self._life.running
        self.look_ahead()

    def begin_repair(self) -> None:
        """The mode is as it was when it failed."""
        self.mode.settle()
        wear, true = self.mode.wear, self._true_wear
        wear.age, wear.multiplier, wear.addition, wear.uptime = true.age, true.multiplier, true.addition, true.uptime
        if self.defects is not None:
            self.defects.put_off(self._life.running - self._stopped_at)
        self._end_hiding()

    def _end_hiding(self) -> None:
        self.hidden_since, self.is_found = inf, False
        self.strikes.clear()
        self.note_seen()

    def note_seen(self) -> None:
        if self.mode.kind.tracks_hazard:
            self.seen_at, self.hazard_when_seen = self._life.now, self.mode.total_hazard()

    def renew(self) -> None:
        self._make_new()
        self._end_hiding()

    def take_effect(self, effect: Effect, share_kept: float) -> None:
        """An imperfect one, which has already changed the mode's `wear`."""
        if self.level is not None and share_kept < 1:
            self.level.stop_at(share_kept * self.level.at(self._life.running))
        if self.hidden_since < inf:
            wear, true = self.mode.wear, self._true_wear
            true.since_new, true.count, true.chance = wear.since_new, wear.count, wear.chance
            effect.apply(true)
