"""Rare events, which a run saw too seldom for its sample variance to show their part in its error.

An event that is expected m times, and changes a total by x each time, adds m·E[x²] to the variance of that total. A run
that saw it k times shows the variance of only those k. The rest is added to the error, which gives the score interval
of a Poisson count. `simulation/variance_reduction/rare_events/` works out m and x.
"""

from dataclasses import dataclass, field, replace

RARE_BELOW = 100
"""An event that was seen fewer times may be rare. From here on, the sample variance will do for a 95% interval."""
WARN_BELOW = 30
"""An event that matters to an estimate gets a warning if it was seen or expected fewer times than this."""
UNKNOWN_MARGIN = 4.0
"""If an event's expected number is not known, it is taken to be this many more than the number seen."""
_UNLIKELY_IN_A_RUN = 0.05
"""The variance of an event that a run expects fewer times than this is scaled down in proportion.

Most runs lack such an event, so a 95% interval need only reach a few times its expected effect.
"""
_NEGLIGIBLE_CHANCE = 1e-11
"""An unseen event gets no warning if its chance in one replication is below this."""


@dataclass(frozen=True)
class Impact:
    """The change that one occurrence of an event makes to a quantity of its replication."""

    mean: float = 0.0
    square: float = 0.0
    """The mean of the square of the change."""


@dataclass(frozen=True)
class RareEvent:
    """A repair, major failure, penalty, task, shock, stock-out or stop that most replications of a run do not have."""

    path: str
    """The event's place in the scenario, such as `failure.gearbox.repair`, or a name such as `system.outage`."""
    seen: int
    """The number of times that it happened in the whole run."""
    expected: float | None
    """The number of times that it was expected in the whole run, or `None` if that is not known."""
    replications: int
    impacts: dict[str, Impact] = field(default_factory=dict)
    """By quantity, the direct effect of one occurrence."""
    knock_on: dict[str, float] = field(default_factory=dict)
    """By quantity, a bound on the indirect effect of one occurrence, up or down, through the events that follow it."""
    seen_cost_square: float = 0.0
    """The sum of the squares of the costs that it had in the run."""
    is_conditioned: bool = False
    """Whether the run counted it at its expectation, so that only its knock-on effects are uncertain."""
    is_rough: bool = False
    """Whether `expected` comes from an approximation, which may be out by a factor of two or more."""
    is_counted: bool = True
    """Whether the run counts this event. If not, `seen` is 0 however often it happened."""
    lengths: tuple[float, float] | None = None
    """For a class of the system's outages, the least and the greatest length in the class."""

    @classmethod
    def roughly(
        cls, path: str, seen: int | None, rate: float, replications: int, impacts: dict[str, Impact]
    ) -> "RareEvent":
        """An event with an approximate `rate` per replication. `seen` is `None` if the run does not count the event.

        If the number seen contradicts the rate, the expected number is taken as unknown.
        """
        expected = rate * replications
        if seen is None:
            return cls(path, 0, expected, replications, impacts, is_rough=True, is_counted=False)
        is_contradicted = expected > 3 * seen + 20 or expected < (seen - 1) / 10
        return cls(path, seen, None if is_contradicted else expected, replications, impacts, is_rough=True)

    @property
    def assumed_count(self) -> float:
        """The number of occurrences in the run that the standard errors allow for."""
        if self.expected is None:
            return self.seen + UNKNOWN_MARGIN
        if self.is_rough and self.is_counted:
            return max(min(2 * self.expected, self.seen + UNKNOWN_MARGIN), self.seen)
        return self.expected

    @property
    def is_too_rare(self) -> bool:
        """Whether the run saw or expected it too seldom. An event of negligible chance does not count."""
        if not self.seen and self.assumed_count < _NEGLIGIBLE_CHANCE * self.replications:
            return False
        return (min(self.seen, self.assumed_count) if self.is_counted else self.assumed_count) < WARN_BELOW

    @property
    def replications_needed(self) -> float:
        """About how many replications would see it `WARN_BELOW` times; a lower bound if it was never seen."""
        return self.replications * WARN_BELOW / (self.expected or max(self.seen, 1))

    def in_first(self, replications: int) -> "RareEvent":
        """The event as the first `replications` of the run would have had it, at the same frequency."""
        share = replications / self.replications
        expected = None if self.expected is None else share * self.expected
        return replace(
            self, seen=int(share * self.seen), expected=expected, replications=replications, seen_cost_square=0.0
        )

    def impact(self, quantity: str) -> Impact:
        """The direct effect on a quantity that is left to chance. A conditioned event has none."""
        return Impact() if self.is_conditioned else self.impacts.get(quantity, Impact())

    def own_variance(self, quantity: str) -> float:
        """The variance that the event's direct effect adds to the mean of a quantity."""
        count = max(self.assumed_count, self.seen)
        return count * min(count / _UNLIKELY_IN_A_RUN, 1.0) * self.impact(quantity).square / self.replications**2

    def unseen_variance(self, quantity: str) -> float:
        """The part of `own_variance` that the run's sample variance does not show."""
        shown = self.seen * self.impact(quantity).mean ** 2
        if quantity == "cost":
            shown = max(shown, self.seen_cost_square)
        return max(self.own_variance(quantity) - shown / self.replications**2, 0.0)

    def knock_on_variance(self, quantity: str) -> float:
        """The variance that the knock-on effects of the missing occurrences add to the mean of a quantity."""
        missing = max(self.assumed_count - self.seen, 0.0)
        return (
            missing
            * min(self.assumed_count / _UNLIKELY_IN_A_RUN, 1.0)
            * (self.knock_on.get(quantity, 0.0) / self.replications) ** 2
        )
