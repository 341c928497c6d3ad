"""Rough estimates of running time. They come from fixed figures and not from a clock, so they are repeatable.

They are used to choose a backend, to decide when to use more cores, and to size the runs of a search. An error of a
factor of two does not matter. They assume the compiled build even where it is missing, so that no answer depends on the
build.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from pmsim.model.failure.formula_intensity import FormulaIntensity
from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.lifetimes import GammaLife, unnamed
from pmsim.model.formulas.places import varying_in
from pmsim.model.scenario import Scenario
from pmsim.simulation.engines.backends import Backend
from pmsim.simulation.engines.vectorised.batch import can_run
from pmsim.simulation.engines.vectorised.minimal_repairs import only_minimal_repairs
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan, plan_of
from pmsim.simulation.runner.long_run import method_for
from pmsim.simulation.variance_reduction.pilot import Workload, workload

_STEP, _LANE_EVENT = 120e-6, 35e-9
"""The vectorised backend's seconds for each type of job: for one step of any number of lanes, and for each lane."""
_QUICK_EVENT, _LANE, _SCIPY_STEP, _SCIPY_EVENT = 8e-9, 2e-7, 400e-6, 400e-9
_SIMPLE_JOB, _JOB, _MODE, _CALL = 130e-9, 250e-9, 70e-9, 4e-6
"""The event loop's seconds for a job in a simple fleet, any other job, each mode touched, and a user's class."""
_CONDITION = 60e-9
_FORMULAS, _FORMULA_OF_AGE, _REMAKING = 150e-9, 1.5e-6, 25e-6
"""A job's further seconds with any formulas, with an intensity that is one, and if a draw changes a whole table."""
_REPLICATION, _PRIOR, _NEW_TABLES, _BUILDING = 1.5e-6, 40e-6, 5e-3, 5e-6
_SIMPY_JOB, _SIMPY_QUEUED_JOB = 3e-6, 40e-6
_PLAIN_PYTHON = 40
"""How many times slower the rules are if they are not compiled."""


@dataclass(frozen=True)
class Effort:
    """The running time of a batch on one backend: `fixed` seconds, plus `each` for every replication."""

    backend: Backend
    fixed: float
    each: float

    def seconds(self, replications: int) -> float:
        return self.fixed + replications * self.each


def on_vectorised(plan: EquipmentPlan, load: Workload) -> Effort:
    quick = only_minimal_repairs(plan)
    steps = load.tasks if quick else load.events
    job_types = max(len(plan.jobs) - quick * len(plan.modes), 1)
    # A batch goes on until its longest history ends, and a life that a major failure ends has a long tail.
    step = _STEP * job_types * (5 if plan.cycle and plan.majors else 1.3)
    event = (
        _LANE_EVENT * (1 if job_types == 1 else 1.5 * job_types) * (3 if any(mode.prior for mode in plan.modes) else 1)
    )
    from_scipy = sum(isinstance(mode.intensity, HazardOf | GammaLife) for mode in plan.modes)
    step, event = step + from_scipy * _SCIPY_STEP, event + from_scipy * _SCIPY_EVENT
    each = plan.fleet.units * (steps * event + (load.events - steps) * _QUICK_EVENT) + _LANE
    return Effort("vectorised", steps * step, each)


def on_event_loop(plan: Plan, load: Workload) -> Effort:
    def per_unit(amounts: Iterable[float]) -> float:
        return (
            sum(equipment.fleet.units * amount for equipment, amount in zip(plan.equipment, amounts, strict=True))
            / plan.units
        )

    job = _SIMPLE_JOB if plan.is_simple and not plan.has_interactions else _JOB
    job += 3 * _MODE * per_unit(len(equipment.conditioned_modes) for equipment in plan.equipment)
    job += _CALL * per_unit(
        sum(not part.built_in() for _, part in equipment.scenario.components()) for equipment in plan.equipment
    )
    job += _CONDITION * per_unit(
        sum(1 + 8 * bool(mode.degradation) for mode in equipment.modes if mode.has_condition)
        for equipment in plan.equipment
    )
    job += per_unit(map(_for_formulas, plan.equipment))
    touched = per_unit(max((len(task.changes) for task in equipment.tasks), default=0) for equipment in plan.equipment)
    unit = (
        load.events * (job + _MODE)
        + (load.tasks * touched + per_unit(len(equipment.modes) for equipment in plan.equipment)) * _MODE
    )
    modes = plan.scenario.modes
    priors = sum(
        _NEW_TABLES if isinstance(unnamed(mode.intensity), HazardOf) else _PRIOR for mode in modes if mode.prior
    )
    building = _BUILDING * sum(
        (len(equipment.modes) + len(equipment.jobs)) * (equipment.fleet.units + 20) for equipment in plan.equipment
    )
    return Effort("event_loop", building, plan.units * unit + priors + _REPLICATION * len(plan.equipment))


def _for_formulas(plan: EquipmentPlan) -> float:
    drawn = {variable.name for variable in plan.formulas.variables if variable.per}
    tables = [*(mode.intensity for mode in plan.modes), *(schedule.trigger for schedule in plan.schedules)]
    is_remade = any(formula.names & drawn for _, formula in varying_in(tuple(tables)))
    of_age = any(isinstance(mode.intensity, FormulaIntensity) for mode in plan.modes)
    return _FORMULAS * plan.has_formulas + _FORMULA_OF_AGE * of_age + _REMAKING * is_remade


def on_simpy(plan: Plan, load: Workload) -> Effort:
    rules, job = (
        on_event_loop(plan, load),
        _SIMPY_QUEUED_JOB if plan.shares_resources or plan.has_interactions else _SIMPY_JOB,
    )
    return Effort("simpy", rules.fixed, rules.each + (load.events + 5) * plan.units * job)


def on_batch(plan: Plan, load: Workload, replications: int, *, compiled: bool = True) -> Effort:
    """The effort on the quicker of the batch engine's two backends, for a batch of this size."""
    events = on_event_loop(plan, load)
    if not can_run(plan):
        return events
    vectorised = on_vectorised(plan.equipment[0], load)
    slowness = 1 if compiled else _PLAIN_PYTHON
    return vectorised if vectorised.seconds(replications) < slowness * events.seconds(replications) else events


def affordable(scenario: Scenario, seed: int, seconds: float) -> int:
    """The number of replications that add `seconds` to a large run."""
    return int(seconds / _effort(scenario, seed, 10**9).each)


def seconds_for(scenario: Scenario, seed: int, replications: int) -> float:
    return _effort(scenario, seed, replications).seconds(replications)


def _effort(scenario: Scenario, seed: int, replications: int) -> Effort:
    method = method_for(scenario)
    plan = plan_of(method.scenario)
    load = workload(plan, seed)
    return on_event_loop(plan, load) if method.window else on_batch(plan, load, replications)
