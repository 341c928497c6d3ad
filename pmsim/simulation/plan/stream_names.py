"""The names of a unit's random streams. A name decides its draws, so changing one changes every seeded result."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cache

from pmsim.model.distributions import Distribution
from pmsim.model.failure.mode import Failure
from pmsim.simulation.plan.jobs import JobPlan, Schedule


@cache
def salt(purpose: str) -> int:
    """The 64 bits that set a purpose's stream apart."""
    return int.from_bytes(hashlib.blake2b(purpose.encode(errors="replace"), digest_size=8).digest(), "little")


def purposes_of(
    jobs: list[JobPlan], schedules: list[Schedule], conditioned: Iterable[JobPlan], *, spares: bool
) -> tuple[str, ...]:
    """Those that are drawn from."""
    purposes = [f"mode {job.failed_mode}" for job in jobs if job.event == "failure"]
    for job in jobs:
        if job.event == "major_failure":
            purposes += [f"mode {job.failed_mode}/severity", f"mode {job.failed_mode}/exposure"]
        amounts = {"cost": job.cost.fixed, "delay": job.spec.delay, "duration": job.spec.duration}
        amounts["penalty"] = job.penalty.cost if job.penalty else 0.0
        purposes += [f"{job.stream}/{use}" for use, amount in amounts.items() if isinstance(amount, Distribution)]
        if "chance" in job.effect.reads:
            purposes.append(f"{job.stream}/effect")
    purposes += [schedule.stream for schedule in schedules if isinstance(schedule.late, Distribution)]
    for job in conditioned:
        purposes += [f"mode {job.failed_mode}/imagined", f"{job.stream}/imagined"]
    if spares:
        purposes.append("lead time")
    return tuple(dict.fromkeys(purposes))


def purposes_of_conditions(modes: Sequence[Failure], tasks: list[JobPlan]) -> tuple[str, ...]:
    purposes = [f"mode {number}/defect" for number, mode in enumerate(modes) if mode.defect]
    for number in (number for number, mode in enumerate(modes) if mode.degradation):
        purposes += [f"mode {number}/paths", f"mode {number}/levels"]
    return (*purposes, *(f"{task.stream}/detection" for task in tasks if task.event == "inspection"))
