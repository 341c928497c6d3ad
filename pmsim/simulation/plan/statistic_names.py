"""The names of the statistics that a backend accumulates in each replication. Checkpoints store many of them.

A statistic must be declared here before anything can add to it. Each comes with a flag that says whether the scenario
needs it, so that a run does not store totals that are always zero.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.logistics import CALL_OUT_STATISTICS, CREW_STATISTICS, PART_STATISTICS
from pmsim.simulation.plan.plan import Plan

CURVE_POINTS, CURVE_ROWS = 51, 4
"""The number of times on the grid of the curves, and the number of rows of `Histories.curve_counts`."""
PFD_TIMES = 50
"""The fewest times in a replication at which PFD sampling works out the probability of being down."""
HAS_JOB = 2.0
"""The value that stands in place of that probability for a unit that is known to be down."""
DOWNTIMES = ("downtime_delay", "downtime_spare", "downtime_crew", "downtime_work", "downtime_ended")
AMOUNTS = ("count", "first", "cost", "time", "time_cost")
"""What is recorded of a conditioned event. `first` counts it only in a unit that has had no major failure."""
OUTAGE_EDGES = (*(4.0**-power for power in range(1, 10)), 0.0)
"""The lower edges of the classes of the system's outages, as shares of the horizon. The longest class is first."""
SYSTEM_STATISTICS = (
    *(f"outages/{number}" for number in range(len(OUTAGE_EDGES))),
    "system_downtime",
    "system_stops",
    "first_stop",
    "unmet_demand",
    "cost/system_downtime",
    "cost/stop",
    "cost/shortfall",
)
"""`unmet_demand` is the lost output, as the time that the whole demand would take to make it up."""
FINDINGS = ("hidden_failures", "defects", "tasks")
"""What an inspection saw for the first time, and the tasks that it raised."""
_SQUARES = ("cost_square", "time_square")
_CRITICALITY = ("began/stops", "began/downtime", "began/cost")
_ALWAYS = ("crew_held", "spare_demands", "stockouts", "cost/penalty", "cost/downtime", "cost/holding", "lost_units")
_NOT_BY_PERIOD = re.compile(
    r"(outages|findings|superseded|expected|actual)/.*|first_stop|(system|unit)_losses"
    r"|.*(began/(stops|downtime|cost)|hazard/\d+|time_hidden(?<!downtime_hidden)|cost/labour)"
    r"|(crew\.|part\.|fleet\.crews).*/(wait|jobs|shelved)",
    re.DOTALL,
)

Declared = dict[str, bool]
"""By name, whether a statistic is kept."""


def _declare(names: Iterable[str], is_kept: object = True) -> Declared:
    return dict.fromkeys(names, bool(is_kept))


def _kept(declared: Declared) -> list[str]:
    return [name for name, is_kept in declared.items() if is_kept]


def _downtimes(equipment: EquipmentPlan) -> Declared:
    return _declare(DOWNTIMES) | {
        "downtime_hidden": equipment.has_hidden_failures,
        "downtime_part": bool(equipment.scenario.part),
        "downtime_shift": any(crew.shift for crew in equipment.scenario.crew),
        "downtime_weather": any(crew.weather for crew in equipment.scenario.crew),
        "downtime_call_out": any(crew.call_out for crew in equipment.scenario.crew),
    }


def downtimes_of(equipment: EquipmentPlan) -> list[str]:
    """The parts into which an equipment's downtime is split."""
    return _kept(_downtimes(equipment))


def _of_jobs(equipment: EquipmentPlan) -> Declared:
    names = _declare(name for job in equipment.jobs for name in (job.count_statistic, job.cost_statistic))
    names |= _declare(f"penalties/{job.penalty_path}" for job in equipment.repairs if job.penalty)
    names |= _declare(job.occurrence_statistic for job in equipment.jobs if job.is_hidden or job.is_deferred)
    inspections = [task for task in equipment.tasks if task.event == "inspection"]
    names |= _declare(f"findings/{task.path}/{what}" for task in inspections for what in FINDINGS)
    for path in equipment.conditioned:
        names |= _declare(f"actual/{path}/{amount}" for amount in AMOUNTS)
        names |= _declare((f"actual/{path}/{amount}" for amount in _SQUARES), False)
        names |= _declare(f"expected/{path}/{amount}" for amount in (*AMOUNTS, *_SQUARES))
    return names | _declare((task.superseded_statistic for task in equipment.tasks), equipment.tasks_may_clash)


def _of_equipment(equipment: EquipmentPlan) -> Declared:
    own = _downtimes(equipment) | _declare(_ALWAYS) | _declare(_CRITICALITY, equipment.prefix)
    own["time_hidden"] = equipment.has_hidden_failures
    own["cost/value_lost"] = equipment.has_residual
    own["cost/labour"] = equipment.has_logistics
    hazards = (f"hazard/{number}" for number in range(len(equipment.modes)))
    own |= _declare(("exposure", "first_exposure", *hazards), equipment.estimator != "plain")
    return _of_jobs(equipment) | {equipment.prefix + name: is_kept for name, is_kept in own.items()}


def equipment_statistics(equipment: EquipmentPlan) -> list[str]:
    """The statistics that are kept for one equipment."""
    return _kept(_of_equipment(equipment))


@lru_cache(4)
def known_statistics(plan: Plan) -> Declared:
    """Every statistic that the simulation of this plan may add to."""
    names: Declared = {}
    for equipment in plan.equipment:
        names |= _of_equipment(equipment)
    names |= _declare(f"shocks/{shock.name}" for shock in plan.scenario.shock)
    for pool in plan.pools if plan.has_logistics else ():
        names |= _declare([*(f"{pool.path}/{name}" for name in CREW_STATISTICS), f"cost/{pool.path}.work"])
    for pool in (pool for pool in plan.pools if pool.call_out):
        names |= _declare(f"{pool.path}/{name}" for name in CALL_OUT_STATISTICS)
        names |= _declare(f"cost/{pool.path}.{cause}" for cause in ("call_out", "standing"))
    for stock in plan.stocks:
        own = [f"{stock.path}/{name}" for name in PART_STATISTICS]
        own += [f"cost/{stock.path}.{cause}" for cause in ("orders", "holding")]
        names |= _declare(own, stock.equipment is None)
    has_system = plan.diagram.has_system
    names |= _declare(
        ("system_losses", "system_has_loss", "system_first_loss"), has_system and plan.has_hidden_failures
    )
    names["shortfall_time"] = bool(plan.diagram.demand)
    all_hidden = all(equipment.has_hidden_failures for equipment in plan.equipment)
    names |= _declare(("unit_losses", "units_with_loss"), all_hidden and not has_system)
    return names | _declare(SYSTEM_STATISTICS, has_system)


@lru_cache(4)
def statistic_names(plan: Plan) -> list[str]:
    """The statistics that are kept, in the order in which a backend returns them."""
    return _kept(known_statistics(plan))


def is_kept_by_period(name: str) -> bool:
    """Whether the results by period need this statistic. A long-run window needs them all."""
    return _NOT_BY_PERIOD.fullmatch(name) is None


@dataclass(frozen=True)
class Window:
    """The stretch of each replication over which a long-run rate is averaged."""

    warm_up: float
    spread: float
    """The window opens a random time of up to this after the warm-up, so that no rhythm of the history is favoured."""
    length: float

    @property
    def horizon(self) -> float:
        return self.warm_up + self.spread + self.length


@dataclass(frozen=True)
class Recording:
    """What a backend records beyond the statistics."""

    curve_replications: int = 0
    """The replications before this one are counted on a grid of times, for the curves."""
    system_curve_replications: int = 0
    """The same for the curves of the system, of which a replication holds only one history."""
    curve_step: float = 1.0
    """The time between two points of that grid."""
    log: bool = False
    """Whether every job is logged, which needs a detailed plan."""
    period_ends: tuple[float, ...] = ()
    """If given, the statistics are also kept for each of the periods that end at these times."""
    window: Window | None = None
    """If given, they are also kept for each half of this window."""
