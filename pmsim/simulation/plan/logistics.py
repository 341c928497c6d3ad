"""The pools of crews and the stocks, numbered. Pool 0 is `fleet.crews`. The stocks are the spares, then the parts."""

from dataclasses import dataclass, replace
from functools import cached_property

from pmsim.model.distributions import Distribution, average
from pmsim.model.plant.fleet import Spares
from pmsim.model.plant.logistics import CallOut, Part, Shift
from pmsim.model.plant.weather import Weather
from pmsim.model.policy.jobs import Major
from pmsim.model.scenario import Scenario, sections_of, unit_count

CREW_STATISTICS = ("jobs", "wait", "work")
CALL_OUT_STATISTICS = ("calls", "on_site", "offered")
PART_STATISTICS = ("claims", "stockouts", "wait", "orders", "shelved")


@dataclass(frozen=True)
class CrewPoolPlan:
    """One pool of crews: `fleet.crews`, or a named `Crew`."""

    number: int
    path: str
    count: int | None
    """The number of crews; `None` if there are so many that no job ever waits."""
    shift: Shift | None = None
    work_rate: float = 0.0
    standing_rate: float = 0.0
    travel: float | Distribution = 0.0
    call_out: CallOut | None = None
    weather: Weather | None = None
    ignored_travel: float = 0.0
    """In a run that ignores durations, the mean travel, which is still paid for."""

    @property
    def holds_up_jobs(self) -> bool:
        """Whether a job may wait for it even if no other job does."""
        return bool(self.shift or self.travel != 0 or self.call_out or self.weather)

    @cached_property
    def share_open(self) -> float:
        """Roughly the share of the time in which the shift is open and the weather is good."""
        good = (
            sum(end - start for start, end in self.weather.good_spells()) / self.weather.length if self.weather else 1
        )
        return good * (self.shift.share_open if self.shift else 1.0)

    @cached_property
    def bad_weather(self) -> float:
        """The mean length of the spell of bad weather that is in progress at a random moment of one."""
        if not self.weather:
            return 0.0
        spells = self.weather.good_spells()
        starts = [start for start, _ in spells[1:]] + [spells[0][0] + self.weather.length]
        gaps = [start - end for start, (_, end) in zip(starts, spells, strict=True)]
        return sum(gap**2 for gap in gaps) / (sum(gaps) or 1.0)


@dataclass(frozen=True)
class StockPlan:
    """A stock of parts or of spare units. Spares are a stock that orders one unit for each that is taken."""

    path: str
    stock: int
    reorder_at: int
    order_quantity: int
    lead_time: float | Distribution
    order_cost: float
    holding_rate: float
    equipment: int | None = None
    """For spare units, the number of their equipment."""


def pools_of(scenario: Scenario) -> list[CrewPoolPlan]:
    timed = not scenario.run.ignore_durations
    pools = [CrewPoolPlan(0, "fleet.crews", _limited_crews(scenario) if timed else None)]
    for crew in scenario.crew:
        pool = CrewPoolPlan(len(pools), f"crew.{crew.name}", crew.count, None, crew.work_rate, crew.standing_rate)
        if timed:
            pool = replace(pool, shift=crew.shift, travel=crew.travel, call_out=crew.call_out, weather=crew.weather)
        else:
            call_out = crew.call_out and crew.call_out.replace(after=1, lead_time=0.0)
            pool = replace(pool, call_out=call_out, ignored_travel=average(crew.travel))
        pools.append(pool)
    return pools


def _limited_crews(scenario: Scenario) -> int | None:
    """`fleet.crews` if a job may ever have to wait for one of them; otherwise `None`."""
    jobs = [job for job in scenario.jobs().values() if job.crew is None]
    jobs = [job for job in jobs if not isinstance(job, Major) or (job.possible and job.then != "end")]
    lasting = [job for job in jobs if job.delay != 0 or job.duration != 0]
    # A unit holds one crew at a time, unless it runs on during the work.
    most_at_once = float("inf") if any(getattr(job, "online", False) for job in lasting) else unit_count(scenario)
    crews = scenario.fleet.crews
    return crews if crews and lasting and crews < most_at_once else None


def stocks_of(scenario: Scenario) -> list[StockPlan]:
    timed, sections = not scenario.run.ignore_durations, sections_of(scenario).items()
    stocks = [
        _of_spares(prefix, section.fleet.spares, equipment, timed=timed)
        for equipment, (prefix, section) in enumerate(sections)
        if section.fleet.spares
    ]
    return stocks + [_of_part(part, timed=timed) for part in scenario.part]


def _of_spares(prefix: str, spares: Spares, equipment: int, *, timed: bool) -> StockPlan:
    lead_time = spares.lead_time if timed else 0.0
    return StockPlan(
        f"{prefix}spares", spares.stock, spares.stock - 1, 1, lead_time, 0.0, spares.holding_rate, equipment
    )


def _of_part(part: Part, *, timed: bool) -> StockPlan:
    reorder_at, lead_time = (
        part.stock - 1 if part.reorder_at is None else part.reorder_at,
        part.lead_time if timed else 0.0,
    )
    return StockPlan(
        f"part.{part.name}", part.stock, reorder_at, part.order_quantity, lead_time, part.order_cost, part.holding_rate
    )
