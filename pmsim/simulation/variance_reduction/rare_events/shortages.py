"""The forecast of shortages: how often, and for how long, jobs find a stock empty or every crew busy.

Jobs are taken to arrive as Poisson processes. The number of orders outstanding, or of crews at work, then has a Poisson
distribution (Palm's theorem). That is a close approximation where shortages are rare, which is where a run needs the
forecast.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmsim.model.distributions import average, variance
from pmsim.results.moments import Moments, Vector, of_equipment
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.logistics import StockPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.rare_events.outage_times import Duration, work_time

Counts = Mapping[str, float]
"""The mean number of each job in a replication, by the job's path."""
_WAITS = np.concatenate([[0.0], 2.0 ** (np.arange(-96, 1) / 4)])
"""The waits at which the distribution is evaluated, as shares of the horizon."""
_MOST_POSITIONS = 64


@dataclass(frozen=True)
class Shortage:
    """The distribution of a job's wait for one stock or one pool of crews."""

    times: Vector
    chances: Vector
    """The probability that a job waits longer than each of `times`."""
    claims: Mapping[int, float]
    """By equipment number, how many jobs in a replication would wait with their unit down."""
    holders: Mapping[int, float]
    """By equipment number, the probability that a given unit is down and holds a crew, given that no crew is free."""

    def excess(self) -> Vector:
        """E[(wait − t)⁺] at each of `times`."""
        steps = np.diff(self.times) * (self.chances[:-1] + self.chances[1:]) / 2
        return np.append(np.cumsum(steps[::-1])[::-1], 0.0)

    def mean_square(self) -> float:
        return float(2 * np.trapezoid(self.times * self.chances, self.times))


def _poisson_at_least(count: Vector | int, mean: Vector) -> Vector:
    from scipy.special import gammainc

    return np.asarray(gammainc(count, mean))


def _claims(plan: Plan, jobs: list[JobPlan], counts: Counts) -> dict[int, float]:
    claims: dict[int, float] = defaultdict(float)
    for job in jobs:
        claims[plan.equipment_number(job)] += 0.0 if job.runs_while_waiting else counts.get(job.path, 0.0)
    return claims


def shortage_of_stock(plan: Plan, stock: StockPlan, jobs: list[JobPlan], counts: Counts) -> Shortage:
    """The wait of `jobs` for a stock.

    A claim waits if the demand during a lead time reaches the inventory position, which is uniform above `reorder_at`.
    """
    times, demand = _WAITS * plan.horizon, sum(counts.get(job.path, 0.0) for job in jobs)
    lead_time, steps = Duration.of(stock.lead_time), min(stock.order_quantity, _MOST_POSITIONS)
    # Items that are ordered singly have a lead time each; those of a batch share one.
    unfinished = lead_time.excess(times)[:, np.newaxis] if stock.order_quantity == 1 else lead_time.beyond(times)
    on_order = np.asarray(demand / plan.horizon * unfinished)
    chances = np.zeros(len(times))
    for position in range(stock.reorder_at + 1, stock.reorder_at + 1 + steps):
        waits = _poisson_at_least(position, on_order) if position > 0 else np.sign(lead_time.beyond(times))
        chances += lead_time.mean(waits) / stock.order_quantity
    if stock.stock:
        # No claim waits until the opening stock is gone.
        chances = np.minimum(chances, _poisson_at_least(stock.stock, np.array(demand)))
    return Shortage(times, chances, _claims(plan, jobs, counts), {})


def shortage_of_crews(plan: Plan, crews: int, jobs: list[JobPlan], counts: Counts) -> Shortage:
    """The wait of `jobs` for a pool of `crews`. A job waits if that many others are in progress."""
    times, busy, loads = _WAITS * plan.horizon, np.zeros(len(_WAITS)), dict[int, float]()
    for job in jobs:
        at_work = counts.get(job.path, 0.0) / plan.horizon * work_time(plan, job).excess(times)
        busy += at_work
        if not job.online:
            # During a long wait, the job in progress is more likely to be a long one.
            equipment = plan.equipment_number(job)
            loads[equipment] = loads.get(equipment, 0.0) + float(np.trapezoid(at_work, times))
    total = float(np.trapezoid(busy, times)) or 1.0
    holders = {
        equipment: min(crews * load / total / plan.diagram.counts[equipment], 1.0) for equipment, load in loads.items()
    }
    return Shortage(times, _poisson_at_least(crews, busy), _claims(plan, jobs, counts), holders)


class CrewQueues:
    """The downtime that a rare, long job causes to the other jobs that queue for its crew."""

    def __init__(self, plan: Plan, counts: Counts, length: float) -> None:
        """`length` is the mean length of a replication."""
        self._plan, self._length = plan, length
        self._claims: dict[int, dict[int, float]] = {}
        """By pool and then by equipment number, how many jobs in a replication would wait with their unit down."""
        self._loads: dict[int, float] = {}
        """By pool, the mean number of crews at work."""
        for pool in (pool for pool in plan.pools if pool.count and length):
            jobs = [job for job in plan.jobs if job.pool.number == pool.number and not job.ends_life]
            self._claims[pool.number] = _claims(plan, jobs, counts)
            self._loads[pool.number] = (
                sum(counts.get(job.path, 0.0) * average(job.spec.duration) for job in jobs) / length
            )

    def held_up_by(self, job: JobPlan) -> dict[str, float]:
        """The change in each total from the jobs that one such job holds up.

        A job that arrives while it is in progress waits for half of it on average, if no other crew is free.
        """
        plan, pool, duration = self._plan, job.pool, job.spec.duration
        if pool.number not in self._claims or job.ends_life or not plan.equipment_of(job).has_durations:
            return {}
        from scipy.special import gammainc

        others = (pool.count or 1) - 1
        blocked = float(gammainc(others, self._loads[pool.number])) if others else 1.0
        mean = min(average(duration), self._length)
        square = min(average(duration) ** 2 + variance(duration), self._length**2)
        downtime = cost = 0.0
        for equipment, claims in self._claims[pool.number].items():
            units = plan.diagram.counts[equipment] - (equipment == plan.equipment_number(job))
            waited = blocked * min(claims / self._length * square / 2, units * mean)
            downtime, cost = downtime + waited, cost + waited * _price_of_downtime(plan, equipment)
        return {"downtime": downtime, "downtime_crew": downtime, "uptime": downtime / plan.units, "cost": cost}


def _price_of_downtime(plan: Plan, equipment: int) -> float:
    """The cost per unit of time of one unit's downtime, including the output that it loses while the system is up."""
    output = plan.diagram.shares[equipment] * plan.diagram.demand if plan.diagram.demand else 0.0
    return plan.equipment[equipment].costs.downtime_rate + output * plan.costs.shortfall_rate


def users_of_stocks(plan: Plan) -> list[list[JobPlan]]:
    """For each stock, the jobs that draw on it."""
    users: list[list[JobPlan]] = [[] for _ in plan.stocks]
    for job in plan.jobs:
        for number in job.stocks:
            users[number].append(job)
    return users


def stockout_events(plan: Plan, counts: Counts, planned: Counts, moments: Moments, prefix: str) -> list[RareEvent]:
    """An event for each stock's stock-outs, whose impact is the downtime of the units that wait.

    `planned` counts the jobs that have fixed dates. The stock-outs that those alone would cause are not random, and are
    left out.
    """
    events = []
    for stock, jobs in zip(plan.stocks, users_of_stocks(plan), strict=True):
        quantity = _stockouts_name(plan, stock)
        shortage, planned_shortage = (shortage_of_stock(plan, stock, jobs, each) for each in (counts, planned))
        claims, planned_claims = (sum(each.get(job.path, 0.0) for job in jobs) for each in (counts, planned))
        expected = claims * shortage.chances[0] - planned_claims * planned_shortage.chances[0]
        if expected > 0 and prefix + quantity in moments:
            seen = round(moments.count * moments.mean(prefix + quantity))
            impacts = _impacts_of_wait(plan, stock, shortage, claims)
            events.append(RareEvent.roughly(f"{stock.path}.stockout", seen, expected, moments.count, impacts))
    return events


def _stockouts_name(plan: Plan, stock: StockPlan) -> str:
    """The name of the quantity that counts the stock-outs of a named part, or of an equipment's spares."""
    if stock.equipment is None:
        return f"{stock.path}/stockouts"
    prefix = plan.equipment[stock.equipment].prefix
    return of_equipment(prefix, "stockouts") if prefix else "stockouts"


def _impacts_of_wait(plan: Plan, stock: StockPlan, shortage: Shortage, claims: float) -> dict[str, Impact]:
    chance = float(shortage.chances[0])
    mean, square = float(shortage.excess()[0]) / chance, shortage.mean_square() / chance
    impacts: dict[str, Impact] = {}
    for number, own_claims in shortage.claims.items():
        equipment, share = plan.equipment[number], own_claims / claims
        output = plan.diagram.shares[number] if plan.diagram.demand else 0.0
        price = equipment.costs.downtime_rate
        slopes = {"downtime": 1.0, "downtime_part" if stock.equipment is None else "downtime_spare": 1.0}
        slopes |= {
            "uptime": -1 / plan.units,
            "production": -output,
            "shortfall_time": float(output > 0),
            "cost/downtime": price,
        }
        slopes["cost"] = _price_of_downtime(plan, number)
        if equipment.prefix:
            own = {"downtime": 1.0, "uptime": -1 / equipment.fleet.units, "cost": price}
            slopes |= {of_equipment(equipment.prefix, name): slope for name, slope in own.items()}
        for name, slope in slopes.items():
            before = impacts.get(name, Impact())
            impacts[name] = Impact(before.mean + share * slope * mean, before.square + share * slope**2 * square)
    return impacts
