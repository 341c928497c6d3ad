"""The base of the intensities' kernels. Its methods mean what those of the model's `Intensity` do."""

from math import inf

from pmsim.model.failure.intensities import Intensity
from pmsim.simulation.core.arithmetic import divide
from pmsim.simulation.kernels.roots import IntensityCurve, first_crossing, time_to_hazard


class Baseline:
    """A baseline intensity λ₀. By default it calls the model for λ₀ and its integral, and inverts them numerically."""

    def __init__(self, model: Intensity) -> None:
        self.model = model
        self._typical_time = 0.0

    def as_model(self) -> Intensity:
        """The intensity with its present numbers, for a user's class to read."""
        return self.model

    def typical_time(self) -> float:
        if self._typical_time == 0:
            self._typical_time = float(self.model.typical_time)
        return self._typical_time

    def at(self, age: float) -> float:
        return float(self.model.at(age))

    def hazard(self, age: float, span: float) -> float:
        return float(self.model.hazard(age, span))

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        low, high = self.model.extremes(start, end)
        return float(low), float(high)

    def span(self, age: float, hazard: float) -> float:
        guess = divide(hazard, self.at(age))
        if not 0 < guess < 1e3 * self.typical_time():
            guess = self.typical_time()
        return time_to_hazard(_Onward(self, age), hazard, guess, inf)

    def check_age(self, age: float, path: str) -> None:
        """Stop the run if a unit has failed at an age for which the intensity at `path` has no value."""

    def crossing(self, age: float, level: float, upward: bool) -> float:
        return first_crossing(_Onward(self, age), level, self.typical_time(), upward, inf)

    def age_with(self, level: float, near: float) -> float:
        here = self.at(near)
        earlier = first_crossing(_Backward(self, near), level, self.typical_time(), here <= level, near)
        if earlier < inf:
            return max(near - earlier, 0.0)
        later = self.crossing(near, level, here <= level)
        if later < inf:
            return near + later
        return 0.0 if abs(self.at(0.0) - level) < abs(here - level) else near


class InterpretedIntensity(Baseline):
    """An intensity with no kernel of its own, such as a user's. If its class defines an inverse, that is called too."""

    def __init__(self, model: Intensity) -> None:
        super().__init__(model)
        self._has_span = type(model).span is not Intensity.span
        self._has_crossing = type(model).crossing is not Intensity.crossing
        self._has_age_with = type(model).age_with is not Intensity.age_with

    def span(self, age: float, hazard: float) -> float:
        if self._has_span:
            return float(self.model.span(age, hazard))
        return super().span(age, hazard)

    def crossing(self, age: float, level: float, upward: bool) -> float:
        if self._has_crossing:
            return float(self.model.crossing(age, level, upward=upward))
        return super().crossing(age, level, upward)

    def age_with(self, level: float, near: float) -> float:
        if self._has_age_with:
            return float(self.model.age_with(level, near))
        return super().age_with(level, near)


class _Onward(IntensityCurve):
    def __init__(self, baseline: Baseline, age: float) -> None:
        self._baseline, self._age = baseline, age

    def intensity(self, span: float) -> float:
        return self._baseline.at(self._age + span)

    def hazard(self, span: float) -> float:
        return self._baseline.hazard(self._age, span)

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        return self._baseline.extremes(self._age + start, self._age + end)


class _Backward(IntensityCurve):
    def __init__(self, baseline: Baseline, age: float) -> None:
        self._baseline, self._age = baseline, age

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        return self._baseline.extremes(max(self._age - end, 0.0), max(self._age - start, 0.0))
