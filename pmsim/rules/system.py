"""Whether enough of the units are up."""

from mypy_extensions import i64

from pmsim.plan.plan import Plan
from pmsim.rules.books import Books


class System:
    def __init__(self, plan: Plan, books: Books) -> None:
        self._too_many: i64 = plan.fleet.units - (plan.fleet.required_up or 0) + 1
        self._downtime = books.total("system_downtime")
        self._down: i64 = 0
        self._stopped_at = 0.0

    def start(self) -> None:
        self._down = 0

    def lose_unit(self, time: float) -> None:
        self._down += 1
        if self._down == self._too_many:
            self._stopped_at = time

    def regain_unit(self, time: float) -> None:
        if self._down == self._too_many:
            self._downtime.add(max(time - self._stopped_at, 0.0))
        self._down -= 1

    def close(self, horizon: float) -> None:
        if self._down >= self._too_many:
            self._downtime.add(horizon - self._stopped_at)
