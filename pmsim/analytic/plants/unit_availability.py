"""When the jobs of an independent unit are raised, and the chance that it is down, on a grid of times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import gammaincc

from pmsim.analytic.assumptions import DoesNotApply, changes_nothing, constant_rate, finite_horizon, require, share_kept
from pmsim.analytic.inspections.gamma_process import survival
from pmsim.analytic.numerics.lattice import lattice, outage_lattice, renewals
from pmsim.analytic.numerics.quadrature import Array
from pmsim.model.distributions import Discrete, Distribution, average
from pmsim.model.failure.condition import Degradation
from pmsim.model.failure.wear import Wear
from pmsim.model.policy.jobs import Job, Maintenance, Task
from pmsim.model.policy.triggers import AtAge
from pmsim.model.scenario import Scenario, effects_of, uses_conditions

_MOST_MINIMAL_REPAIRS = 300


@dataclass(frozen=True)
class JobProfile:
    """One repair or task over time: by cell, the expected number raised and the chance of being down for one."""

    job: Job
    raised: Array
    down: Array


@dataclass(frozen=True)
class UnitForm:
    """The closed form of one unit. `effort` is its work for each cell, relative to the simplest form's."""

    on_grid: Callable[[float, int], list[JobProfile]]
    """Gives the profiles of the unit's jobs, from the step and the number of cells."""
    effort: float = 1.0


def _convolved(first: Array, second: Array) -> Array:
    return np.asarray(fftconvolve(first, second)[: len(first)])


def _outage(job: Job, step: float, size: int) -> Array:
    return outage_lattice((job.delay, job.duration), step, size)


def _profile(job: Job, raised: Array, outage: Array) -> JobProfile:
    """From masses at the grid's points. Half of a mass goes to each cell beside it, and all the first to its cell."""
    by_cell = (raised[:-1] + raised[1:]) / 2
    by_cell[0] += raised[0] / 2
    return JobProfile(job, by_cell, np.clip(np.cumsum(raised - _convolved(raised, outage))[:-1], 0.0, 1.0))


def _renewing(ends: Sequence[tuple[Job, Array]], step: float) -> list[JobProfile]:
    """Each life ends in one of these jobs, with these masses, and the job leaves the unit as new."""
    outages = [_outage(job, step, len(masses)) for job, masses in ends]
    starts = renewals(
        np.sum([_convolved(masses, outage) for (_, masses), outage in zip(ends, outages, strict=True)], axis=0)
    )
    return [
        _profile(job, _convolved(starts, masses), outage) for (job, masses), outage in zip(ends, outages, strict=True)
    ]


def at_constant_rates(rates: Sequence[tuple[Job, float]], step: float, cells: int) -> list[JobProfile]:
    """A unit whose failure modes have these repairs and these constant rates."""
    total = sum(rate for _, rate in rates)
    life = lattice(lambda times: np.exp(-total * times), step, cells + 1)
    return _renewing([(job, life * (rate / total if total else 0.0)) for job, rate in rates], step)


def _renewed_by_age(
    wear: Wear, repair: Job, task: Task | None, age: float, step: float, cells: int
) -> list[JobProfile]:
    ends = [(repair, lattice(lambda times: np.exp(-wear.hazard(np.minimum(times, age))), step, cells + 1))]
    if task:
        ends.append((task, math.exp(-wear.hazard(age)) * outage_lattice((age,), step, cells + 1)))
    return _renewing(ends, step)


def _minimally_repaired(wear: Wear, repair: Job, most: int, step: float, cells: int) -> list[JobProfile]:
    """The k-th failure comes when Λ reaches a sum of k exponentials, put off by k − 1 outages."""
    outage, raised = _outage(repair, step, cells + 1), np.zeros(cells + 1)
    for count in range(most, 0, -1):
        running = lattice(lambda times, count=count: gammaincc(count, wear.hazard(times)), step, cells + 1)  # type: ignore[misc]
        raised = running + _convolved(raised, outage)
    return [_profile(repair, raised, outage)]


def form_of(section: Scenario, start: str) -> UnitForm:
    """The form for one equipment's units. `start` is what the equipment's paths begin with."""
    what, horizon = start.removesuffix(".") or "the unit", finite_horizon(section)
    if uses_conditions(section):
        return _of_degradation(section, what)
    rates = [(mode.repair, constant_rate(mode)) for mode in section.modes]
    if not section.tasks and all(rate is not None for _, rate in rates):
        return UnitForm(partial(at_constant_rates, [(job, rate or 0.0) for job, rate in rates]), len(rates))
    require(len(section.modes) == 1, f"{what} has several failure modes, and tasks or rates that are not constant")
    (mode,), ages = section.modes, set(section.fleet.initial_ages)
    if changes_nothing(mode.repair.effect) and not section.tasks and len(ages) == 1:
        wear = Wear(mode.intensity, ages.pop())
        most = wear.hazard(horizon) + 8 * math.sqrt(wear.hazard(horizon)) + 10
        require(most < _MOST_MINIMAL_REPAIRS, f"{what} may fail over {_MOST_MINIMAL_REPAIRS} times")
        return UnitForm(partial(_minimally_repaired, wear, mode.repair, int(most)), most / 2)
    effects, modes = effects_of(section), frozenset([mode.name])
    require(effects.is_perfect(mode.repair.effect, modes), f"the repairs of {what} are not perfect")
    require(ages == {0.0}, f"{what} does not start new")
    wear = Wear(mode.intensity)
    if not section.tasks:
        return UnitForm(partial(_renewed_by_age, wear, mode.repair, None, math.inf))
    task, *others = section.tasks
    renews = not isinstance(task, Maintenance) or effects.is_perfect(task.effect, modes)
    if others or type(task.when) is not AtAge or task.late != 0 or not renews:
        raise DoesNotApply(f"{what} has tasks other than one renewal at an age")
    _require_no_tie(wear, task, task.when.age, horizon)
    return UnitForm(partial(_renewed_by_age, wear, mode.repair, task, task.when.age), 2)


def _of_degradation(section: Scenario, what: str) -> UnitForm:
    mode, *others = section.modes
    process, repair = mode.degradation, mode.repair
    if not isinstance(process, Degradation) or others or mode.hidden or section.tasks:
        raise DoesNotApply(f"{what} has more than one degradation that is left to run until it fails")
    require(share_kept(repair.effect) == 0, f"the repairs of {what} are not perfect")
    return UnitForm(
        lambda step, cells: _renewing([(repair, lattice(partial(survival, process), step, cells + 1))], step)
    )


def _require_no_tie(wear: Wear, task: Task, age: float, horizon: float) -> None:
    """No task may fall due at a fixed time near the horizon, since a grid cannot tell on which side it falls."""
    times = (task.delay, task.duration)
    require(not any(isinstance(time, Discrete) for time in times), f"the time that '{task.name}' takes is discrete")
    period = age + sum(map(average, times))
    earlier = 0 if any(isinstance(time, Distribution) for time in times) else max(round((horizon - age) / period), 0)
    close = abs(age + earlier * period - horizon) < horizon / 256
    require(not close or (earlier + 1) * wear.hazard(age) > 20, f"'{task.name}' can fall due just at the horizon")
