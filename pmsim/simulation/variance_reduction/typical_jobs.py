"""Stand-ins for the jobs whose times and costs are formulas, for code that needs their rough sizes before a run.

A stand-in has, in place of each such formula, the values that it took in a pilot run. No estimate is made from them.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import fmean
from typing import Any

from pmsim.errors import InputError
from pmsim.model.distributions import Distribution, Empirical
from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.long_run import is_long_run
from pmsim.model.policy.jobs import Job
from pmsim.model.scenario import Scenario
from pmsim.model.spec import Spec
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.kernels.varying_amounts import varying_amount
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan, plan_of
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.variance_reduction.pilot import PilotUnit, endless

_AMOUNTS = {("cost",), ("cost", "fixed"), ("delay",), ("duration",), ("late",), ("penalty", "cost")}
"""The keys that take a distribution. Any other formula is replaced by its mean."""
_TABLES = ("cost", "delay", "duration", "late", "penalty", "detection", "when")
_EVENTS, _FEWEST_VALUES = 400, 10
_Keys = tuple[str, ...]


def typical_jobs(scenario: Scenario, events: int = _EVENTS) -> dict[str, Job]:
    """Every job by its path. One whose times, costs, detection or trigger vary is replaced by its stand-in."""
    jobs = scenario.jobs()
    if not any(map(varying_in, jobs.values())):
        return jobs
    plan = plan_of(endless(scenario) if is_long_run(scenario) else scenario)
    statistics = Statistics(plan)
    for equipment in (each for each in plan.equipment if each.has_formulas):
        for (path, keys), values in _pilot_values(equipment, statistics, events).items():
            typical = Empirical.model_construct(values=tuple(values)) if keys in _AMOUNTS else fmean(values)
            jobs[path] = _with_value(jobs[path], keys, typical)
    return jobs


def typical_plan(scenario: Scenario) -> Plan:
    """The scenario's plan with the stand-ins as its jobs. It is only to be read, and must not be simulated."""
    if not plan_of(scenario).has_formulas:
        return plan_of(scenario)
    plan, jobs = Plan(scenario), typical_jobs(scenario)
    for job in plan.jobs:
        job.spec = jobs[job.path]
        job.cost, job.penalty = job.spec.cost_terms, getattr(job.spec, "penalty", None)
    return plan


def _varying_values(value: Any, keys: _Keys) -> Iterator[tuple[_Keys, Any]]:
    """The formulas, and the distributions with formulas, that stand at these keys or below them."""
    if varies(value) or (isinstance(value, Distribution) and varying_in(value)):
        yield keys, value
    elif isinstance(value, Spec):
        for key in type(value).model_fields:
            yield from _varying_values(getattr(value, key), (*keys, key))


def _with_value(table: Any, keys: _Keys, value: Any) -> Any:
    inner = _with_value(getattr(table, keys[0]), keys[1:], value) if keys[1:] else value
    return table.model_copy(update={keys[0]: inner})


def _pilot_values(plan: EquipmentPlan, statistics: Statistics, most: int) -> dict[tuple[str, _Keys], list[float]]:
    """The values that each formula took in the jobs of a pilot unit, by the job's path and the formula's keys.

    For a job that was seldom or never done, they are those that it would have had in place of the other jobs.
    """
    pilot = PilotUnit(plan, statistics, 0, plan.fleet.initial_ages[0])
    amounts = [
        (job, keys, varying_amount(value, job.type.plan.path, pilot.unit.type.scope))
        for job in pilot.unit.jobs
        for key in _TABLES
        for keys, value in _varying_values(getattr(job.type.plan.spec, key, None), (key,))
    ]
    done, supposed = defaultdict[int, list[float]](list), defaultdict[int, list[float]](list)
    events = (event for replication in range(most // 4) for event in pilot.jobs(replication))
    with suppress(InputError):
        for event in islice(events, most if amounts else 0):
            in_hand = pilot.unit.jobs[event.index] if event else None
            for place, (job, _, amount) in enumerate(amounts):
                if job is in_hand or len(done[place]) < _FEWEST_VALUES:
                    # A formula may have no value at a time when its job would not be raised.
                    with suppress(InputError):
                        _show(job, in_hand)
                        (done if job is in_hand else supposed)[place].append(amount.draw(job.costs))
    return {
        (job.type.plan.path, keys): (done[place] + supposed[place] * (len(done[place]) < _FEWEST_VALUES)) or [0.0]
        for place, (job, keys, _) in enumerate(amounts)
    }


def _show(job: UnitJob, in_hand: UnitJob | None) -> None:
    """Fill in the scope for `job`. Its variables are drawn anew, unless the job in hand is about to use them."""
    assert job.formulas is not None
    if not (in_hand and in_hand.formulas and in_hand.formulas.draws is job.formulas.draws):
        job.formulas.draws.is_drawn = False
    job.formulas.show(job.number())
