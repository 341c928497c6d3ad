"""The defects of one mode of one unit, in Christer's delay-time model."""

import heapq
from math import inf

from mypy_extensions import i64

from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.kernels.distributions import Amount


class Defects:
    """The defects that are present, each held as the operating time at which it will become a failure."""

    def __init__(self, delay: Amount, many: bool, delays: RandomStream) -> None:
        self._delay, self._many, self._delays = delay, many, delays
        self._unseen: list[float] = []
        self._seen: list[float] = []
        """Both are heaps."""
        self.newly_seen: i64 = 0
        """How many the last inspection saw for the first time."""

    def has_room(self) -> bool:
        """Whether another defect can arise now."""
        return self._many or not (self._unseen or self._seen)

    def add(self, operating_time: float) -> None:
        heapq.heappush(self._unseen, operating_time + self._delay.draw(self._delays))

    def first_failure(self) -> float:
        return min(self._unseen[0] if self._unseen else inf, self._seen[0] if self._seen else inf)

    def remove_first(self) -> None:
        heapq.heappop(self._seen if self._seen and self._seen[0] == self.first_failure() else self._unseen)

    def inspect(self, detection: float, chances: RandomStream) -> bool:
        """Return whether an inspection sees any defect. One seen before is no likelier to be seen than the others."""
        sees_one, self.newly_seen = False, 0
        for _ in self._seen:
            sees_one |= chances.uniform() < detection
        if self._unseen:
            unseen, self._unseen = sorted(self._unseen), []
            for time in unseen:
                if chances.uniform() < detection:
                    heapq.heappush(self._seen, time)
                    self.newly_seen += 1
                else:
                    self._unseen.append(time)
        return sees_one or self.newly_seen > 0

    def remove_seen(self) -> None:
        self._seen = []

    def clear(self) -> None:
        self._seen, self._unseen = [], []

    def postpone(self, span: float) -> None:
        """Delay every defect's failure by a time in which the mode did not age."""
        self._seen, self._unseen = [time + span for time in self._seen], [time + span for time in self._unseen]
