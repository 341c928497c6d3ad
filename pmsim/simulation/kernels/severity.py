"""The kernel for the probability that a failure is major."""

from typing import Any

from pmsim.model.policy.jobs import ProbabilityTable
from pmsim.simulation.core.arithmetic import count_up_to


class Severity:
    """The probability that a failure is major, as a function of the virtual age."""

    def __init__(self, probability: Any) -> None:
        """`probability` is a number or a `ProbabilityTable`."""
        self.by_age = isinstance(probability, ProbabilityTable)
        self._constant = 0.0 if self.by_age else float(probability)
        if isinstance(probability, ProbabilityTable):
            self._ages, self._chances = list(probability.ages), list(probability.probabilities)
            self._in_steps = probability.interpolation == "step"
        else:
            self._ages, self._chances, self._in_steps = [], [], True

    def at(self, age: float) -> float:
        return self._look_up(age) if self.by_age else self._constant

    def _look_up(self, age: float) -> float:
        ages, chances = self._ages, self._chances
        before = count_up_to(ages, age) - 1
        if before < 0:
            return chances[0]
        if self._in_steps or before == len(ages) - 1:
            return chances[before]
        slope = (chances[before + 1] - chances[before]) / (ages[before + 1] - ages[before])
        return chances[before] + slope * (age - ages[before])
