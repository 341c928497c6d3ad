"""The names of a unit's random streams. A name decides its draws, so changing one changes every seeded result."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cache

from pmsim.model.distributions import Distribution
from pmsim.model.failure.mode import Failure
from pmsim.simulation.plan.jobs import JobPlan, SchedulePlan


@cache
def salt(name: str) -> int:
    """The 64 bits that set a purpose's stream apart."""
    return int.from_bytes(hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest(), "little")


def stream_names_of(
    jobs: list[JobPlan], schedules: list[SchedulePlan], conditioned: Iterable[JobPlan], *, spares: bool
) -> tuple[str, ...]:
    """Those that are drawn from."""
    names = [f"mode {job.failed_mode}" for job in jobs if job.event == "failure"]
    for job in jobs:
        if job.event == "major_failure":
            names += [f"mode {job.failed_mode}/severity", f"mode {job.failed_mode}/exposure"]
        amounts = {"cost": job.cost.fixed, "delay": job.spec.delay, "duration": job.spec.duration}
        amounts["penalty"] = job.penalty.cost if job.penalty else 0.0
        names += [f"{job.stream}/{use}" for use, amount in amounts.items() if isinstance(amount, Distribution)]
        if "chance" in job.effect.reads:
            names.append(f"{job.stream}/effect")
    names += [schedule.stream for schedule in schedules if isinstance(schedule.late, Distribution)]
    for job in conditioned:
        names += [f"mode {job.failed_mode}/imagined", f"{job.stream}/imagined"]
    if spares:
        names.append("lead time")
    return tuple(dict.fromkeys(names))


def condition_stream_names(modes: Sequence[Failure], tasks: list[JobPlan]) -> tuple[str, ...]:
    names = [f"mode {number}/defect" for number, mode in enumerate(modes) if mode.defect]
    for number in (number for number, mode in enumerate(modes) if mode.degradation):
        names += [f"mode {number}/paths", f"mode {number}/levels"]
    return (*names, *(f"{task.stream}/detection" for task in tasks if task.event == "inspection"))
