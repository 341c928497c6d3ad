"""A whole scenario, and the checks that span its tables."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from pmsim.errors import InputError, suggestion
from pmsim.model import paths
from pmsim.model.costs import Costs
from pmsim.model.effects import IntensityReduction, MatchedHazard
from pmsim.model.equivalents import Effects
from pmsim.model.failure import Failure
from pmsim.model.fleet import Fleet
from pmsim.model.hazard_of import HazardOf
from pmsim.model.intensities import Intensity, Sum
from pmsim.model.jobs import Job, Maintenance, Replacement, Task
from pmsim.model.messages import explain
from pmsim.model.precedence import leads_to, turns_taken
from pmsim.model.spec import Count, Kind, Name, Number, OneOf, Positive, Spec, fault, not_a_flag
from pmsim.model.stress import Stress
from pmsim.model.triggers import AtIntensity, Nth

FORMAT = 1
"""The version of the formats of scenarios, results and checkpoints."""

_Modes = Annotated[tuple[Failure, ...], Field(min_length=1, max_length=50)]
_Tasks = Annotated[tuple[Maintenance, ...], Field(max_length=50)]


class Run(Spec):
    """How long, and how many times, to simulate."""

    horizon: Annotated[float | Literal["cycle"], OneOf(single=Positive, word="cycle")]
    replications: Annotated[Count, Field(le=10**10)] = 10_000
    seed: Annotated[int, Field(ge=0, lt=2**64), BeforeValidator(not_a_flag)] | None = None
    ignore_durations: bool = False
    max_events: Count | None = None
    """The most jobs in one replication: by default 10 million, or 100,000 in a cycle."""


class Scenario(Spec):
    """Units, how they fail, the policy that maintains them, and what it all costs."""

    format: Literal[1] = 1
    name: Name = "scenario"
    time_unit: Annotated[str, Field(max_length=40)] = ""
    failure: Annotated[Failure | tuple[Failure, ...], OneOf(table=Failure, sequence=_Modes)]
    maintenance: _Tasks = ()
    replacement: Replacement | None = None
    fleet: Fleet = Field(default_factory=Fleet)
    costs: Costs = Field(default_factory=Costs)
    run: Run
    expected: dict[str, Number] = Field(default_factory=dict)
    """The user's own values of metrics, for `validate` to check."""
    stress: Stress = Field(default_factory=Stress)

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        if isinstance(data.get("maintenance"), Mapping | Maintenance):
            data["maintenance"] = [data["maintenance"]]
        # An absent table is reported by the key that it lacks.
        return {"failure": {}, "run": {}} | data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """A scenario from the tables of a file. Raises `InputError`, with one line for each fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error, data)) from None

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with the value at each path changed, as by `--set`. `None` removes a key, table or task."""
        return self.from_dict(paths.assign(self.to_dict(), values)) if values else self

    def value_at(self, path: str) -> Any:
        """The value at a path such as `maintenance.overhaul.when.interval`, defaults included."""
        return paths.look_up(self, path)

    @property
    def modes(self) -> tuple[Failure, ...]:
        """The failure modes, whether one or several were given."""
        return self.failure if isinstance(self.failure, tuple) else (self.failure,)

    @property
    def tasks(self) -> tuple[Task, ...]:
        """The maintenance tasks, then the replacement."""
        return (*self.maintenance, self.replacement) if self.replacement else self.maintenance

    @property
    def has_majors(self) -> bool:
        """Whether a major failure can happen."""
        return any(mode.has_majors for mode in self.modes)

    def mode_path(self, mode: Failure) -> str:
        return f"failure.{mode.name}" if isinstance(self.failure, tuple) else "failure"

    def jobs(self) -> dict[str, Job]:
        """Every repair, major failure and task, by its path."""
        found: dict[str, Job] = {}
        for mode in self.modes:
            found[f"{self.mode_path(mode)}.repair"] = mode.repair
            if mode.major:
                found[f"{self.mode_path(mode)}.major"] = mode.major
        found |= {f"maintenance.{task.name}": task for task in self.maintenance}
        return found | ({"replacement": self.replacement} if self.replacement else {})

    def components(self) -> Iterator[tuple[str, Kind]]:
        """Every intensity, effect and trigger, with its path."""
        for mode in self.modes:
            yield f"{self.mode_path(mode)}.intensity", mode.intensity
        for path, job in self.jobs().items():
            yield from ((f"{path}.{key}", getattr(job, key)) for key in ("effect", "when") if hasattr(job, key))

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        modes, tasks = [mode.name for mode in self.modes], [task.name for task in self.tasks]
        for key, names in (("failure", modes), ("maintenance", tasks)):
            for name in names:
                if names.count(name) > 1:
                    raise fault(f"has {names.count(name)} entries named '{name}'. Give each its own name.", key)
        for path, part in [*self.jobs().items(), *self.components()]:
            for name in (part.modes or ()) if hasattr(part, "modes") else ():
                if name not in modes:
                    raise fault(f"'{name}' is not a failure mode. {suggestion(name, modes)}", f"{path}.modes")
        return self

    @model_validator(mode="after")
    def _check_nth(self) -> Self:
        triggers = {task.name: task.when for task in self.tasks}
        for path, when in self.components():
            seen: set[str] = set()
            while isinstance(when, Nth):
                if when.task not in triggers:
                    raise fault(f"'{when.task}' is not a task. {suggestion(when.task, triggers)}", f"{path}.task")
                if when.task in seen:
                    raise fault(
                        f"'{when.task}' leads round in a circle. Name a task with its own trigger.", f"{path}.task"
                    )
                seen.add(when.task)
                when = triggers[when.task]
        return self

    @model_validator(mode="after")
    def _check_supersedes(self) -> Self:
        names = [task.name for task in self.maintenance]
        stated = {task.name: set(task.supersedes or ()) for task in self.tasks}
        keys = {job.name: f"{path}.supersedes" for path, job in self.jobs().items() if isinstance(job, Task)}
        for task in self.tasks:
            for name in task.supersedes or ():
                if name not in names:
                    raise fault(f"'{name}' is not a maintenance task. {suggestion(name, names)}", keys[task.name])
        for task in self.tasks:
            if leads_to(stated, task.name, task.name):
                raise fault(f"leads round in a circle, back to '{task.name}'. Remove a name.", keys[task.name])
            for taken in turns_taken(task, self.tasks):
                if task.name in stated[taken.name]:
                    raise fault(f"names '{task.name}', which takes this task's turn. Remove it.", keys[taken.name])
        return self

    @model_validator(mode="after")
    def _check_cycle(self) -> Self:
        if self.run.horizon != "cycle":
            return self
        if not self.replacement and not self.has_majors:
            raise fault(
                "is 'cycle', but the cycle never ends. Add a [replacement] or a [failure.major], or give a time.",
                "run.horizon",
            )
        for key, value, single in (("units", self.fleet.units, 1), ("initial_age", max(self.fleet.initial_ages), 0)):
            if value != single:
                raise fault(
                    f"is {value:g}, but a cycle is one unit from new. Remove it, or give run.horizon a time.",
                    f"fleet.{key}",
                )
        return self

    @model_validator(mode="after")
    def _check_searchable(self) -> Self:
        searching = [
            p for p, part in self.components() if isinstance(part, AtIntensity | IntensityReduction | MatchedHazard)
        ]
        for mode in self.modes:
            if searching and mode.prior and _has_hazard_of(mode.intensity):
                raise fault(
                    f"cannot be combined with both a hazard_of intensity and {searching[0]}. Use another intensity.",
                    f"{self.mode_path(mode)}.prior",
                )
        return self


def _has_hazard_of(intensity: Intensity) -> bool:
    return isinstance(intensity, HazardOf) or (isinstance(intensity, Sum) and any(map(_has_hazard_of, intensity.parts)))


def effects_of(scenario: Scenario) -> Effects:
    return Effects(scenario.modes, scenario.tasks, starts_new=not any(scenario.fleet.initial_ages))
