"""An approximate model of how many outages of each length the system has, so that a run can allow for those it lacks.

Let U(t) be the probability that something is down now and stays down for at least t more. For a unit, U(t) is the sum
over its jobs of rate·E[(outage − t)⁺]. The block diagram turns the units' U(t) into the system's. Then −U′(t) is the
rate of the system's outages that last longer than t. The units are taken as independent, except for shortages and
failures to start.

The forecast only widens intervals and informs warnings. It is never part of an estimate.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from pmsim.results.moments import Vector
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import OUTAGE_EDGES
from pmsim.simulation.variance_reduction.rare_events import shortages
from pmsim.simulation.variance_reduction.rare_events.outage_times import SHORTEST, outage_time
from pmsim.simulation.variance_reduction.rare_events.shortages import Counts, Shortage
from pmsim.simulation.variance_reduction.structure_function import Chances, chance_down

_MOST_SHARED = 8
"""The model conditions on every joint state of the units that stand in several groups, if there are at most this many.
"""
_MOST_SHORTAGES = 16


@dataclass(frozen=True)
class Outages:
    """The expected number and total time of a replication's outages, in each class of `OUTAGE_EDGES`."""

    counts: Vector
    times: Vector


@dataclass(frozen=True)
class JobLoad:
    """The mean numbers of the jobs in a replication, and the shortages that they are expected to meet."""

    counts: Counts
    shortages: list[Shortage]


class OutageModel:
    """The model of the system's outages, for a scenario that has a fixed horizon."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._diagram = plan, plan.diagram
        self._edges = np.array(OUTAGE_EDGES) * plan.horizon
        self._steps = np.maximum(1e-3 * self._edges, SHORTEST * plan.horizon / 2)
        self._times = np.concatenate([self._edges, self._edges + self._steps])
        self._jobs = [job for job in plan.jobs if plan.equipment_number(job) in plan.diagram.in_system[0]]
        shared = sorted(plan.diagram.shared_equipment)
        has_few = sum(plan.diagram.counts[equipment] for equipment in shared) <= _MOST_SHARED
        self.counts_each_unit_once = has_few
        self.is_complete = has_few and not any(pool.call_out or pool.weather for pool in plan.pools)
        """If false, the forecast may be far out: units that share groups, a vessel or weather count as independent."""
        self._shared = shared if has_few else []
        self._excesses: dict[tuple[str, bool], Vector] = {}

    def outages(self, jobs: JobLoad, planned: JobLoad, left_out: Collection[str], *, with_hidden: bool) -> Outages:
        """The random outages: those of all the `jobs`, less those that the `planned` jobs alone would cause.

        The outages of the jobs `left_out` are not counted, though those jobs still use crews and stocks. `with_hidden`
        includes the time for which failures are hidden.
        """
        starts = self._failures_to_start
        down = self._system_down(jobs, left_out, starts, with_hidden)
        if planned.counts:
            down -= self._system_down(planned, left_out, 0 * starts, with_hidden)
        if starts.any():
            down -= self._through_diagram(starts)
        at_edges, later = np.split(down, 2)
        longer = np.maximum(at_edges - later, 0.0) / self._steps
        number, time = (np.diff(each, prepend=0.0) for each in (longer, at_edges + self._edges * longer))
        return Outages(self._plan.horizon * np.maximum(number, 0.0), self._plan.horizon * np.maximum(time, 0.0))

    def importance(self, counts: Counts, equipment: int) -> float:
        """Roughly, the probability that the system is down, given that one unit of this equipment is."""
        units = self._units_down(counts, (), with_hidden=True)[:, len(self._edges) - 1 :][:, :1]
        rows = [
            np.repeat(each[np.newaxis], self._diagram.counts[equipment] if n == equipment else 1, 0)
            for n, each in enumerate(units)
        ]
        rows[equipment][0] = 1.0
        return float(chance_down(self._diagram, rows)[0])

    def _excess(self, job: JobPlan, with_hidden: bool) -> Vector:
        key = job.path, with_hidden and job.is_hidden
        if key not in self._excesses:
            self._excesses[key] = outage_time(self._plan, job, with_hidden=with_hidden).excess(self._times)
        return self._excesses[key]

    @cached_property
    def _failures_to_start(self) -> Chances:
        """By equipment and time t, the probability that a standby unit fails to start and is down for longer than t."""
        chances = np.zeros((len(self._plan.equipment), len(self._times)))
        for equipment, standby in self._diagram.standby.items():
            excess = self._excess(self._plan.equipment[equipment].repairs[0], False)
            chances[equipment] = standby.start_failure * excess / excess.max()
        return chances

    def _units_down(self, counts: Counts, left_out: Collection[str], *, with_hidden: bool) -> Chances:
        """U(t) of one unit of each equipment."""
        plan, running = self._plan, self._running_factors(counts)
        chances = np.zeros((len(plan.equipment), len(self._times)))
        for job in self._jobs:
            if job.path in counts and job.path not in left_out:
                equipment = plan.equipment_number(job)
                rate = counts[job.path] / plan.horizon / self._diagram.counts[equipment]
                factor = running.get(equipment, 1.0) if job.failed_mode is not None else 1.0
                chances[equipment] += rate * factor * self._excess(job, with_hidden)
        # A unit cannot be down for more than all the time.
        return np.asarray(chances / np.maximum(chances.max(axis=1, keepdims=True), 1.0))

    def _running_factors(self, counts: Counts) -> dict[int, float]:
        """By equipment, the ratio of a unit's failure rate on the way to an outage to its mean rate.

        It is above 1 in a standby group, and in one whose members wear faster as others go down.
        """
        factors, plans = dict[int, float](), self._plan.equipment
        for block in (block for block in self._diagram.blocks if block.standby):
            failures = {
                equipment: sum(
                    counts.get(job.path, 0.0) for job in plans[equipment].jobs if job.failed_mode is not None
                )
                for equipment in block.equipment
            }
            running = sum(failures.values()) / block.running
            factors |= {
                equipment: max(running * self._diagram.counts[equipment] / own, 1.0)
                for equipment, own in failures.items()
                if own
            }
        for block in (block for block in self._diagram.blocks if block.paces and block.paces[-1]):
            on_the_way = block.paces[block.need :]
            factor = math.prod((pace / block.paces[-1]) ** (1 / len(on_the_way)) for pace in on_the_way)
            factors |= {each: factors.get(each, 1.0) * factor for each in self._diagram.equipment_within(block)}
        return factors

    def _system_down(self, jobs: JobLoad, left_out: Collection[str], starts: Chances, with_hidden: bool) -> Vector:
        """U(t) of the system. Each shortage adds the probability that the units in its queue take the system down."""
        units = self._units_down(jobs.counts, left_out, with_hidden=with_hidden) + starts
        down, sizes = self._through_diagram(units), self._diagram.counts
        for shortage in jobs.shortages:
            chance, excess = (
                np.interp(self._times, shortage.times, each) for each in (shortage.chances, shortage.excess())
            )
            lasted = np.divide(excess, chance, out=np.zeros_like(excess), where=chance > 0)
            held, queued = units.copy(), np.zeros_like(units)
            for equipment, share in shortage.holders.items():
                held[equipment] += share
            for equipment, claims in shortage.claims.items():
                queued[equipment] = claims / self._plan.horizon / sizes[equipment] * lasted
            down += chance * (self._through_diagram(held + queued) - self._through_diagram(held))
        return down

    def load_of(self, counts: Counts) -> JobLoad:
        """The jobs with their shortages. Of many, those that add most to the variance of the waits are kept."""
        plan = self._plan
        found = [
            shortages.shortage_of_stock(plan, stock, jobs, counts)
            for stock, jobs in zip(plan.stocks, shortages.users_of_stocks(plan), strict=True)
        ]
        for pool in plan.pools:
            jobs = [job for job in plan.jobs if job.pool.number == pool.number and not job.ends_life]
            units = sum(self._diagram.counts[equipment] for equipment in set(map(plan.equipment_number, jobs)))
            if pool.count and (pool.count < units or any(job.online for job in jobs)):
                found.append(shortages.shortage_of_crews(plan, pool.count, jobs, counts))
        found.sort(key=lambda each: -each.mean_square() * sum(each.claims.values()))
        return JobLoad(counts, [each for each in found[:_MOST_SHORTAGES] if each.chances[0] > 0])

    @cached_property
    def _shared_states(self) -> Chances:
        """Every joint state of the shared units: a row for each unit, with 1 in the states in which it is down."""
        count = sum(self._diagram.counts[equipment] for equipment in self._shared)
        return np.array(list(product((0.0, 1.0), repeat=count))).T[:, :, np.newaxis]

    def _through_diagram(self, units: Chances) -> Vector:
        """U(t) of the system, from that of one unit of each equipment."""
        units = np.minimum(units, 1.0)
        rows, chances = [each[np.newaxis] for each in units], np.ones((1, units.shape[1]))
        states = self._shared_states
        for equipment in self._shared:
            rows[equipment], states = np.split(states, [self._diagram.counts[equipment]])
            chances = chances * np.where(rows[equipment] == 1, units[equipment], 1 - units[equipment]).prod(axis=0)
        return np.asarray((chances * chance_down(self._diagram, rows)).sum(axis=0))
