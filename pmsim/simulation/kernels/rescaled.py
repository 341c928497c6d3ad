"""The kernels of a life whose scale or location varies. Each reads the kernel of one standard life."""

from math import inf
from typing import Final

from pmsim.model.failure import hazard_of as model
from pmsim.model.failure.intensities import Intensity
from pmsim.simulation.kernels.baseline import Baseline
from pmsim.simulation.kernels.hazard_of import HazardOf

NORMAL_CENTRE: Final = 40.0
"""The mean of the standard normal life. So many standard deviations below it, the hazard is zero to the last digit."""


class Stretched(Baseline):
    """The life `standard`, `scale` times as long. That is the intensity `written`, with `value` at its `key`."""

    def __init__(self, standard: Baseline, scale: float, written: Intensity, key: str, value: float) -> None:
        super().__init__(written)
        self._standard: Final = standard
        self._scale, self._key, self._value = scale, key, value

    def as_model(self) -> Intensity:
        return self.model.replace(**{self._key: self._value})

    def typical_time(self) -> float:
        return self._scale * self._standard.typical_time()

    def at(self, age: float) -> float:
        return self._standard.at(age / self._scale) / self._scale

    def hazard(self, age: float, span: float) -> float:
        return self._standard.hazard(age / self._scale, span / self._scale)

    def span(self, age: float, hazard: float) -> float:
        return self._scale * self._standard.span(age / self._scale, hazard)

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        low, high = self._standard.extremes(start / self._scale, end / self._scale)
        return low / self._scale, high / self._scale

    def crossing(self, age: float, level: float, upward: bool) -> float:
        return self._scale * self._standard.crossing(age / self._scale, level * self._scale, upward)

    def age_with(self, level: float, near: float) -> float:
        return self._scale * self._standard.age_with(level * self._scale, near / self._scale)


class Rescaled(Baseline):
    """The hazard of `standard` at the age `offset` + age/`scale`, per unit of this life's own time."""

    def __init__(self, intensity: Intensity, standard: HazardOf, offset: float, scale: float) -> None:
        super().__init__(intensity)
        self._standard: Final = standard
        self._offset, self._scale = offset, scale

    def _standard_age(self, age: float) -> float:
        return self._offset + age / self._scale

    def typical_time(self) -> float:
        time = self.span(0.0, 0.5)
        return time if 0 < time < inf else self._scale

    def at(self, age: float) -> float:
        place = self._standard_age(age)
        return self._standard.at(place) / self._scale if place >= 0 else 0.0

    def hazard(self, age: float, span: float) -> float:
        place, length = self._standard_age(age), span / self._scale
        if place < 0:
            place, length = 0.0, max(length + place, 0.0)
        return self._standard.hazard(place, length)

    def span(self, age: float, hazard: float) -> float:
        place = self._standard_age(age)
        return self._scale * (max(-place, 0.0) + self._standard.span(max(place, 0.0), hazard))

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        first, last = self._standard_age(start), self._standard_age(end)
        if last < 0:
            return 0.0, 0.0
        low, high = self._standard.extremes(max(first, 0.0), last)
        return 0.0 if first < 0 else low / self._scale, high / self._scale


def standard_life(life: model.HazardOf) -> model.HazardOf | None:
    """The life of the same shape with the scale 1, or `None` if that could not stand for it at every age."""
    shapes = {key: value for key, value in life.parameters.items() if key not in ("loc", "scale")}
    centre = {"loc": NORMAL_CENTRE} if life.distribution == "norm" else {}
    standard = model.HazardOf.model_construct(distribution=life.distribution, parameters=shapes | centre)
    return standard if centre or standard.begins_at_or_after_zero else None


def rescaled(life: model.HazardOf, standard: HazardOf) -> Rescaled:
    """The kernel of `life`, given that of its `standard_life`."""
    scale, location = life.parameters.get("scale", 1.0), life.parameters.get("loc", 0.0)
    centre = NORMAL_CENTRE if life.distribution == "norm" else 0.0
    return Rescaled(life, standard, centre - location / scale, scale)
