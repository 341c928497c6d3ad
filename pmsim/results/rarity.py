"""Events that a run saw too seldom for its own spread to show their part in its error.

An event that is expected m times, and moves a total by x each time, adds m·E[x²] to that total's variance. A run that
saw it k times shows only those k. The rest is added to the error, which gives the score interval of a Poisson count.
"""

from dataclasses import dataclass, field

FEW = 100
"""An event that was seen this often is fairly shown by a run's own spread, for a 95% interval."""
ENOUGH = 30
"""An event that matters should be seen this often before the estimate is trusted."""
UNKNOWN_MARGIN = 4.0
"""If its expected number is not known, an event may be due this many more times than it was seen."""


@dataclass(frozen=True)
class Impact:
    """How far one event moves a quantity of its replication."""

    mean: float = 0.0
    square: float = 0.0
    """The mean of the square."""


@dataclass(frozen=True)
class RareEvent:
    """A repair, major failure, penalty, task, shock or stop that most replications of a run lack."""

    path: str
    seen: int
    expected: float | None
    """How often the whole run should have seen it; `None` if that is not known."""
    replications: int
    impacts: dict[str, Impact] = field(default_factory=dict)
    """By quantity. There are none if the run counted the event at its expectation."""
    knock_on: dict[str, float] = field(default_factory=dict)
    """By quantity, a bound on how far it moves it either way by changing what follows."""
    seen_cost_square: float = 0.0
    """The sum of the squares of its costs, as they were seen."""

    @property
    def due(self) -> float:
        return self.seen + UNKNOWN_MARGIN if self.expected is None else self.expected

    @property
    def needed(self) -> float:
        """About how many replications would see it `ENOUGH` times. It is only a least number if it was never seen."""
        return self.replications * ENOUGH / (self.expected or max(self.seen, 1))

    def in_first(self, replications: int) -> "RareEvent":
        """The same in a beginning of the run, taken to have seen it as seldom."""
        share = replications / self.replications
        expected = None if self.expected is None else share * self.expected
        return RareEvent(self.path, int(share * self.seen), expected, replications, self.impacts, self.knock_on)

    def impact(self, quantity: str) -> Impact:
        return self.impacts.get(quantity, Impact())

    def own_variance(self, quantity: str) -> float:
        """What its own cost or outage adds to the variance of the quantity's mean."""
        return max(self.due, self.seen) * self.impact(quantity).square / self.replications**2

    def unseen_variance(self, quantity: str) -> float:
        """The part of that which the run does not show."""
        shown = self.seen * self.impact(quantity).mean ** 2
        if quantity == "cost":
            shown = max(shown, self.seen_cost_square)
        return max(self.own_variance(quantity) - shown / self.replications**2, 0.0)

    def knock_on_variance(self, quantity: str) -> float:
        return max(self.due - self.seen, 0.0) * (self.knock_on.get(quantity, 0.0) / self.replications) ** 2
