"""The asset model: how one type of unit fails and is maintained, with the input checks that span those tables."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from pmsim.errors import suggestion
from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.intensities import Intensity, Sum
from pmsim.model.failure.lifetimes import unnamed
from pmsim.model.failure.mode import Failure
from pmsim.model.policy.condition_checks import check_conditions
from pmsim.model.policy.effects import Effect, effect_traits
from pmsim.model.policy.jobs import Inspection, Job, ListedReplacement, Maintenance, Replacement, Task, task_path
from pmsim.model.policy.precedence import leads_to, turns_taken
from pmsim.model.policy.triggers import Nth, Trigger, trigger_traits
from pmsim.model.spec import Kind, OneOf, Spec, invalid
from pmsim.model.variables import Variables

_MOST_INSPECTIONS = 10
"""A set of tasks is stored as the bits of a 64-bit integer, which limits inspections and tasks together."""
MOST_MODES, MOST_TASKS = 50, 50
_Modes = Annotated[tuple[Failure, ...], Field(min_length=1, max_length=MOST_MODES)]
_Tasks = Annotated[tuple[Maintenance, ...], Field(max_length=MOST_TASKS)]
Failures = Annotated[Failure | tuple[Failure, ...], OneOf(table=Failure, sequence=_Modes)]
_Replacements = Annotated[tuple[ListedReplacement, ...], Field(max_length=10)]
Replacements = Annotated[Replacement | tuple[Replacement, ...], OneOf(table=Replacement, sequence=_Replacements)]
_MOST_OF_ALL_TASKS = 62


class AssetModel(Spec):
    """The failure modes and the planned tasks of one type of unit.

    These tables stand either at the top of a scenario or in each `[[equipment]]` of a plant.
    """

    failure: Failures | None = None
    """One failure mode, or a list of named ones."""
    inspection: Annotated[tuple[Inspection, ...], Field(max_length=_MOST_INSPECTIONS)] = ()
    """One inspection, or a list of them."""
    maintenance: _Tasks = ()
    """One preventive maintenance task, or a list of them."""
    replacement: Replacements | None = None
    """The planned replacement of the whole unit, or a list of named ones. Of those due together, the first is done."""
    variables: Variables = Field(default_factory=dict)
    """By name, the constants, the state and the random variables that formulas may read."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        for key in ("inspection", "maintenance"):
            if isinstance(data.get(key), Mapping | Spec):
                data[key] = [data[key]]
        if isinstance(data.get("replacement"), list | tuple) and not data["replacement"]:
            del data["replacement"]
        if data.get("failure") is None and not data.get("equipment"):
            # An absent table is reported by the key that it lacks.
            data["failure"] = {}
        return data

    def to_dict(self) -> dict[str, Any]:
        table = super().to_dict()
        return {key: table[key] for key in ("name", "time_unit", "count", "variables") if key in table} | table

    @property
    def modes(self) -> tuple[Failure, ...]:
        """The failure modes, whether one or several were given."""
        return (self.failure,) if isinstance(self.failure, Failure) else self.failure or ()

    @property
    def replacements(self) -> tuple[Replacement, ...]:
        """The planned replacements, whether one or several were given."""
        return (self.replacement,) if isinstance(self.replacement, Replacement) else self.replacement or ()

    @property
    def tasks(self) -> tuple[Task, ...]:
        """The inspections, the maintenance tasks, then the replacements."""
        return (*self.inspection, *self.maintenance, *self.replacements)

    @property
    def has_majors(self) -> bool:
        """Whether a major failure can happen."""
        return any(mode.has_majors for mode in self.modes)

    def mode_path(self, mode: Failure) -> str:
        """The dotted path of a failure mode, such as `failure.seal`."""
        return f"failure.{mode.name}" if isinstance(self.failure, tuple) else "failure"

    def modes_by_path(self) -> dict[str, Failure]:
        """The failure modes, by their dotted paths."""
        return {self.mode_path(mode): mode for mode in self.modes}

    def jobs(self) -> dict[str, Job]:
        """Every repair, major failure and task, by its path."""
        found: dict[str, Job] = {}
        for path, mode in self.modes_by_path().items():
            found[f"{path}.repair"] = mode.repair
            if mode.major:
                found[f"{path}.major"] = mode.major
        return found | {task_path(task): task for task in self.tasks}

    def components(self) -> Iterator[tuple[str, Kind]]:
        """Every intensity, effect and trigger, with its path."""
        for path, mode in self.modes_by_path().items():
            yield f"{path}.intensity", mode.intensity
        for path, job in self.jobs().items():
            yield from ((f"{path}.{key}", getattr(job, key)) for key in ("effect", "when") if hasattr(job, key))

    def _bind_formulas(self) -> None:
        """Put the constants into the formulas. Only a whole scenario can, since only it knows them all."""

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        self._bind_formulas()
        if self.failure is not None:
            self._check_names()
            self._check_nth()
            self._check_supersedes()
            self._check_hazard_of_prior()
            check_conditions(self.modes, self.jobs())
        return self

    def _check_names(self) -> None:
        modes, tasks = [mode.name for mode in self.modes], [task.name for task in self.tasks]
        of_tasks = "inspection" if self.inspection else "maintenance" if self.maintenance else "replacement"
        if len(tasks) > _MOST_OF_ALL_TASKS:
            raise invalid(f"brings the tasks to {len(tasks)}, but a unit may have {_MOST_OF_ALL_TASKS}.", "replacement")
        if len({each.name for each in self.replacements}) < len(self.replacements):
            of_tasks = "replacement"
        for key, names in (("failure", modes), (of_tasks, tasks)):
            for name in names:
                if names.count(name) > 1:
                    raise invalid(f"has {names.count(name)} entries named '{name}'. Give each its own name.", key)
        for path, item in [*self.jobs().items(), *self.components()]:
            for name in (item.modes or ()) if hasattr(item, "modes") else ():
                if name not in modes:
                    raise invalid(f"'{name}' is not a failure mode. {suggestion(name, modes)}", f"{path}.modes")

    def _check_nth(self) -> None:
        triggers = {task.name: task.when for task in self.tasks}
        for path, when in self.components():
            seen: set[str] = set()
            while isinstance(when, Nth):
                if when.task not in triggers:
                    raise invalid(f"'{when.task}' is not a task. {suggestion(when.task, triggers)}", f"{path}.task")
                if when.task in seen:
                    raise invalid(
                        f"'{when.task}' leads round in a circle. Name a task with its own trigger.", f"{path}.task"
                    )
                seen.add(when.task)
                when = triggers[when.task]

    def _check_supersedes(self) -> None:
        names = [task.name for task in (*self.inspection, *self.maintenance)]
        stated = {task.name: set(task.supersedes or ()) for task in self.tasks}
        keys = {job.name: f"{path}.supersedes" for path, job in self.jobs().items() if isinstance(job, Task)}
        for task in self.tasks:
            for name in task.supersedes or ():
                if name not in names:
                    raise invalid(f"'{name}' is not a maintenance task. {suggestion(name, names)}", keys[task.name])
        for task in self.tasks:
            if leads_to(stated, task.name, task.name):
                raise invalid(f"leads round in a circle, back to '{task.name}'. Remove a name.", keys[task.name])
            for taken in turns_taken(task, self.tasks):
                if task.name in stated[taken.name]:
                    raise invalid(f"names '{task.name}', which takes this task's turn. Remove it.", keys[taken.name])

    def _check_hazard_of_prior(self) -> None:
        """Refuse a prior on a `hazard_of` intensity if something needs the bounds that it then lacks."""
        searching = [path for path, item in self.components() if _needs_intensity(item)]
        for mode in self.modes:
            if searching and mode.prior and _has_hazard_of(mode.intensity):
                raise invalid(
                    "cannot be combined with both a hazard_of intensity, or a lognormal, normal or gamma life, and"
                    f" {searching[0]}. Use another intensity.",
                    f"{self.mode_path(mode)}.prior",
                )


def _needs_intensity(item: Kind) -> bool:
    """Whether an effect or a trigger needs the intensity's value, and not only its integral."""
    if isinstance(item, Trigger):
        traits = trigger_traits(item)
        return traits.depends_on == "intensity" and traits.is_threshold
    return isinstance(item, Effect) and effect_traits(item).needs_intensity


def _has_hazard_of(intensity: Intensity) -> bool:
    return isinstance(unnamed(intensity), HazardOf) or (
        isinstance(intensity, Sum) and any(map(_has_hazard_of, intensity.parts))
    )
