"""Events that a run saw too seldom for its own spread to show their part in its error.

An event that is expected m times, and moves a total by x each time, adds m·E[x²] to that total's variance. A run that
saw it k times shows only those k. The rest is added to the error, which gives the score interval of a Poisson count.
"""

from dataclasses import dataclass, field, replace

RARE_BELOW = 100
"""An event that was seen this often is fairly shown by a run's own spread, for a 95% interval."""
WARN_BELOW = 30
"""An event that matters should be seen this often before the estimate is trusted."""
UNKNOWN_MARGIN = 4.0
"""If its expected number is not known, an event may be due this many more times than it was seen."""
_SELDOM = 0.05
"""An event that a run is due less often than this need not widen a 95% interval by much more than its mean."""
_UNTHINKABLE = 1e-11
"""The chance in a replication below which an event gets no warning."""


@dataclass(frozen=True)
class Impact:
    """How far one event moves a quantity of its replication."""

    mean: float = 0.0
    square: float = 0.0
    """The mean of the square."""


@dataclass(frozen=True)
class RareEvent:
    """A repair, major failure, penalty, task, shock, stock-out or stop that most replications of a run lack."""

    path: str
    seen: int
    expected: float | None
    """How often the whole run should have seen it; `None` if that is not known."""
    replications: int
    impacts: dict[str, Impact] = field(default_factory=dict)
    """By quantity."""
    knock_on: dict[str, float] = field(default_factory=dict)
    """By quantity, a bound on how far it moves it either way by changing what follows."""
    seen_cost_square: float = 0.0
    """The sum of the squares of its costs, as they were seen."""
    is_conditioned: bool = False
    """The run counted it at its expectation, so that only its knock-on effects are in doubt."""
    is_rough: bool = False
    """`expected` is from an approximation, and may be out by a factor of two or more."""
    is_counted: bool = True
    """If not, `seen` is 0 though the run may have seen some."""
    lengths: tuple[float, float] | None = None
    """For outages of the system, the class of lengths that this event is."""

    @classmethod
    def roughly(
        cls, path: str, seen: int | None, rate: float, replications: int, impacts: dict[str, Impact]
    ) -> "RareEvent":
        """An event with a rough `rate` per replication, which is dropped if the number `seen` belies it."""
        expected = rate * replications
        if seen is None:
            return cls(path, 0, expected, replications, impacts, is_rough=True, is_counted=False)
        is_belied = expected > 3 * seen + 20 or expected < (seen - 1) / 10
        return cls(path, seen, None if is_belied else expected, replications, impacts, is_rough=True)

    @property
    def assumed_count(self) -> float:
        """The number that the errors allow for."""
        if self.expected is None:
            return self.seen + UNKNOWN_MARGIN
        if self.is_rough and self.is_counted:
            return max(min(2 * self.expected, self.seen + UNKNOWN_MARGIN), self.seen)
        return self.expected

    @property
    def is_too_rare(self) -> bool:
        """Whether the run saw it too seldom, though it is not so unlikely that nobody would ask about it."""
        if not self.seen and self.assumed_count < _UNTHINKABLE * self.replications:
            return False
        return (min(self.seen, self.assumed_count) if self.is_counted else self.assumed_count) < WARN_BELOW

    @property
    def replications_needed(self) -> float:
        """About how many replications would see it `WARN_BELOW` times; a lower bound if it was never seen."""
        return self.replications * WARN_BELOW / (self.expected or max(self.seen, 1))

    def in_first(self, replications: int) -> "RareEvent":
        """The same in a beginning of the run, taken to have seen it as seldom."""
        share = replications / self.replications
        expected = None if self.expected is None else share * self.expected
        return replace(
            self, seen=int(share * self.seen), expected=expected, replications=replications, seen_cost_square=0.0
        )

    def impact(self, quantity: str) -> Impact:
        return Impact() if self.is_conditioned else self.impacts.get(quantity, Impact())

    def own_variance(self, quantity: str) -> float:
        """What its own cost or outage adds to the variance of the quantity's mean."""
        count = max(self.assumed_count, self.seen)
        return count * min(count / _SELDOM, 1.0) * self.impact(quantity).square / self.replications**2

    def unseen_variance(self, quantity: str) -> float:
        """The part of that which the run does not show."""
        shown = self.seen * self.impact(quantity).mean ** 2
        if quantity == "cost":
            shown = max(shown, self.seen_cost_square)
        return max(self.own_variance(quantity) - shown / self.replications**2, 0.0)

    def knock_on_variance(self, quantity: str) -> float:
        missing = max(self.assumed_count - self.seen, 0.0)
        return (
            missing
            * min(self.assumed_count / _SELDOM, 1.0)
            * (self.knock_on.get(quantity, 0.0) / self.replications) ** 2
        )
