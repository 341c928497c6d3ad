"""The names of a unit's random streams. A name seeds its stream, so changing one changes every seeded result.

A stream must be declared here before anything can use it. Each comes with a flag that says whether the scenario draws
from it, so that a replication seeds only those.
"""

import hashlib
from collections.abc import Collection, Sequence
from functools import cache

from pmsim.model.distributions import Distribution
from pmsim.model.failure.mode import Failure
from pmsim.model.formulas.formula import varies
from pmsim.simulation.plan.jobs import JobPlan, SchedulePlan
from pmsim.simulation.plan.variables import FormulaPlan


@cache
def salt(name: str) -> int:
    """The 64-bit hash of a stream's name, which sets it apart from the unit's other streams."""
    return int.from_bytes(hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest(), "little")


def declare_streams(
    modes: Sequence[Failure],
    jobs: list[JobPlan],
    schedules: list[SchedulePlan],
    conditioned: Collection[JobPlan],
    *,
    has_spares: bool,
) -> dict[str, bool]:
    """By name, every stream of a unit, and whether it is drawn from."""
    streams = {"lead time": has_spares}
    for number, mode in enumerate(modes):
        may_be_major, degrades = bool(mode.major and mode.major.possible), mode.degradation is not None
        uses = {"severity": may_be_major, "exposure": may_be_major, "paths": degrades, "levels": degrades}
        uses |= {"defect": mode.defect is not None, "imagined": any(job.failed_mode == number for job in conditioned)}
        streams[f"mode {number}"] = True
        streams |= {f"mode {number}/{use}": is_drawn for use, is_drawn in uses.items()}
    conditioned_jobs = {job.index for job in conditioned}
    for job in jobs:
        amounts = {"cost": job.cost.fixed, "delay": job.spec.delay, "duration": job.spec.duration}
        amounts["travel"] = job.pool.travel
        amounts["penalty"] = job.penalty.cost if job.penalty else 0.0
        uses = {use: isinstance(amount, Distribution) or varies(amount) for use, amount in amounts.items()}
        uses |= {"effect": "chance" in job.effect.reads, "detection": job.event == "inspection"}
        uses["imagined"] = job.index in conditioned_jobs
        streams |= {f"{job.stream}/{use}": is_drawn for use, is_drawn in uses.items()}
    return streams | {
        schedule.stream: isinstance(schedule.late, Distribution) or varies(schedule.late) for schedule in schedules
    }


def declare_variable_streams(formulas: FormulaPlan, modes: int, schedules: list[SchedulePlan]) -> dict[str, bool]:
    """The same for the variables. One that is drawn per job has a stream for each mode and each schedule."""
    sources = [*(f"mode {number}" for number in range(modes)), *(schedule.tasks[0].stream for schedule in schedules)]
    streams = {variable.stream(): variable.per in ("unit", "job") for variable in formulas.variables}
    return streams | {
        each.stream(source): True for each in formulas.variables if each.per == "job" for source in sources
    }
