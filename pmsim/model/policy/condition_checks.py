"""The input checks of inspections, findings and degradation, which span several tables of one equipment."""

from collections.abc import Mapping, Sequence

from pmsim.errors import suggestion
from pmsim.model.failure.mode import Failure
from pmsim.model.policy.effects import effect_traits
from pmsim.model.policy.equivalents import is_minimal
from pmsim.model.policy.jobs import Inspection, Job, Maintenance, Repair, Task
from pmsim.model.policy.triggers import AtFailure, Found, trigger_traits
from pmsim.model.spec import invalid, kind_name


def check_conditions(modes: Sequence[Failure], jobs: Mapping[str, Job]) -> None:
    """Refuse an effect or a trigger that has no meaning for the failure modes to which it applies."""
    inspections = {job.name: job for job in jobs.values() if isinstance(job, Inspection)}
    repair_paths = [path for path, job in jobs.items() if isinstance(job, Repair)]
    for path, mode in zip(repair_paths, modes, strict=True):
        _check_effect(path, mode.repair, _named(modes, mode.repair.modes or (mode.name,)))
        _check_repair(path, mode)
    for path, job in jobs.items():
        if isinstance(job, Maintenance):
            _check_effect(path, job, _named(modes, job.modes))
        if isinstance(job, Task) and isinstance(job.when, Found):
            _check_finding(path, job, job.when, modes, inspections)
        if isinstance(job, Task) and trigger_traits(job.when).depends_on == "intensity":
            _check_intensity_trigger(path, kind_name(job.when), _named(modes, getattr(job.when, "modes", None)))
        if isinstance(job, Task) and isinstance(job.when, AtFailure):
            _check_at_failure(path, _named(modes, job.when.modes))


def _named(modes: Sequence[Failure], names: Sequence[str] | None) -> list[Failure]:
    return [mode for mode in modes if names is None or mode.name in names]


def _check_effect(path: str, job: Repair | Maintenance, acted_on: list[Failure]) -> None:
    for mode in acted_on:
        if mode.degradation and effect_traits(job.effect).degradation_kept is None:
            name = kind_name(job.effect)
            raise invalid(
                f"is {name}, which has no meaning for the degradation of '{mode.name}'. Use perfect, kijima2 or"
                " minimal, or give modes that leave that one out.",
                f"{path}.effect",
            )


def _check_repair(path: str, mode: Failure) -> None:
    repair = mode.repair
    if mode.degradation and repair.modes and mode.name not in repair.modes:
        raise invalid(f"leaves out '{mode.name}', whose level would stay at its limit. Add it.", f"{path}.modes")
    if mode.degradation and is_minimal(repair.effect):
        raise invalid("is minimal, so the level would stay at its limit. Use perfect or kijima2.", f"{path}.effect")


def _check_finding(
    path: str, task: Task, when: Found, modes: Sequence[Failure], inspections: Mapping[str, Inspection]
) -> None:
    if when.inspection not in inspections:
        hint = suggestion(when.inspection, inspections) if inspections else "Add an [[inspection]] with that name."
        raise invalid(f"'{when.inspection}' is not an inspection. {hint}", f"{path}.when.inspection")
    if when.inspection == task.name:
        raise invalid(f"is '{task.name}' itself, which nothing would start. Name another.", f"{path}.when.inspection")
    seen = _named(_named(modes, getattr(task, "modes", None)), inspections[when.inspection].modes)
    if when.level is not None and not any(mode.degradation for mode in seen):
        raise invalid(
            f"is {when.level:g}, but '{when.inspection}' sees no degradation in this task's modes. Remove it, or"
            " correct the modes.",
            f"{path}.when.level",
        )
    if when.level is None and when.age is None and task.only_if is None and not any(mode.defect for mode in seen):
        raise invalid(
            f"has nothing to find: '{when.inspection}' sees no defect in this task's modes. Give a level, an age or"
            " only_if. A hidden failure that is found raises its own repair.",
            f"{path}.when",
        )


def _check_intensity_trigger(path: str, kind: str, watched: list[Failure]) -> None:
    if all(mode.degradation for mode in watched):
        raise invalid(f"is {kind}, but degradation has no intensity. Use found, with a level.", f"{path}.when")


def _check_at_failure(path: str, counted: list[Failure]) -> None:
    for mode in counted:
        if mode.has_condition:
            raise invalid(
                f"is at_failure, but '{mode.name}' is hidden, or has a defect, degradation or capacity_left. Give modes"
                " that leave it out, or use after_failures.",
                f"{path}.when",
            )
