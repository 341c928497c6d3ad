"""A whole scenario, the input checks that span its tables, and common questions about it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from pmsim.errors import InputError, brief, suggestion
from pmsim.model import paths
from pmsim.model.asset import AssetModel
from pmsim.model.binding import assigned_by, bound_fields, written_names
from pmsim.model.costs import Costs
from pmsim.model.distributions import Distribution
from pmsim.model.failure.mode import Failure
from pmsim.model.formulas.fields import AnyNonNegative, AnyNumber, AnyPositive
from pmsim.model.formulas.places import formulas_in, varying_in
from pmsim.model.messages import explain
from pmsim.model.plant.access_checks import Fleets, check_crews, check_deferred_repairs
from pmsim.model.plant.checks import check_distinct, check_plant
from pmsim.model.plant.equipment import MOST_EQUIPMENT, Equipment, Group, Shock, System
from pmsim.model.plant.fleet import Fleet, Spares
from pmsim.model.plant.logistics import MOST_CREWS, MOST_PARTS, Crew, Part
from pmsim.model.policy.effects import Minimal
from pmsim.model.policy.equivalents import Effects
from pmsim.model.policy.jobs import Job, Task
from pmsim.model.spec import Count, Name, OneOf, Spec, invalid, not_a_boolean
from pmsim.model.stress import Stress

FORMAT = 1
"""The version of the formats of scenarios, results and checkpoints."""


class Run(Spec):
    """How long, and how many times, to simulate."""

    horizon: Annotated[float | Literal["cycle", "long_run"], OneOf(single=AnyPositive, words=("cycle", "long_run"))]
    """The length of each replication, in units of time.

    With "cycle", a replication is one new unit until the end of its replacement or of its life. With "long_run", the
    results are the limits of the rates and shares as time goes on, and there are no totals.
    """
    replications: Annotated[Count, Field(le=10**10)] = 10_000
    """The number of independent histories to simulate."""
    seed: Annotated[int, Field(ge=0, lt=2**64), BeforeValidator(not_a_boolean)] | None = None
    """The seed of the random numbers. If there is none, one is drawn and reported."""
    ignore_durations: bool = False
    """Whether no time passes for delays, durations and lead times, as many papers assume.

    A job's times are still drawn, and still count for its cost and its penalty.
    """
    max_events: Count | None = None
    """The limit on the jobs in one replication: by default 10 million, or 100,000 in a cycle."""
    warm_up: AnyNonNegative | None = None
    """In the long run, the time that is dropped from the start of each replication. By default pmsim chooses it."""
    window: AnyPositive | None = None
    """In the long run, the time over which each replication is then averaged. By default pmsim chooses it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("warm_up", "window"):
            if getattr(self, key) is not None and self.horizon != "long_run":
                raise invalid("belongs to the long run. Give horizon = 'long_run', or remove it.", key)
        return self


class Scenario(AssetModel):
    """Everything that a study needs: the units, how they fail, the policy that maintains them, and the costs.

    A fleet of identical units gives `failure` and its tasks directly. A plant gives them in each of its `equipment`.
    All times and rates must use one unit of time, and all costs one currency.
    """

    format: Literal[1] = 1
    """The version of the file format."""
    name: Name = "scenario"
    """The name that results show."""
    time_unit: Annotated[str, Field(max_length=40)] = ""
    """A label for the unit of time, such as "h". Nothing is converted."""
    equipment: Annotated[tuple[Equipment, ...], Field(max_length=MOST_EQUIPMENT)] = ()
    """The equipment of a plant. It takes the place of `failure`, `inspection`, `maintenance` and `replacement`."""
    group: Annotated[tuple[Group, ...], Field(max_length=MOST_EQUIPMENT)] = ()
    """The series and parallel groups of a plant's block diagram."""
    system: System | None = None
    """The top group of the block diagram."""
    shock: Annotated[tuple[Shock, ...], Field(max_length=100)] = ()
    """A plant's common-cause shocks."""
    crew: Annotated[tuple[Crew, ...], Field(max_length=MOST_CREWS)] = ()
    """The named crews."""
    part: Annotated[tuple[Part, ...], Field(max_length=MOST_PARTS)] = ()
    """The stocks of parts."""
    fleet: Fleet = Field(default_factory=Fleet)
    """The number of units, and the crews and spares that they share."""
    costs: Costs = Field(default_factory=Costs)
    """The costs of downtime, and the discount rate."""
    run: Run
    """The horizon, the number of replications and the seed."""
    expected: dict[str, AnyNumber] = Field(default_factory=dict)
    """The user's own values of metrics, by name, for `validate` to check. Each may be a formula of the constants."""
    stress: Stress = Field(default_factory=Stress)
    """The `[stress]` table, which adjusts a stress test."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        for key in ("equipment", "group", "shock", "crew", "part"):
            if isinstance(data.get(key), Mapping | Spec):
                data[key] = [data[key]]
        for key in ("failure", "inspection", "maintenance", "replacement"):
            if data.get("equipment") and data.get(key):
                raise invalid(f"stands beside [[equipment]]. Move it into an equipment, as [[equipment.{key}]].", key)
        return {"run": {}} | super()._normalise(data)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Make a scenario from the tables of a file. Raises `InputError`, with one line for each error."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error, data)) from None

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with the value at each dotted path changed, as by `--set`. `None` removes a key, table or task."""
        changed = self.from_dict(paths.assign(as_written(self), values)) if values else self
        for path in (path for path in values if "variables." in path):
            name, known = path.rpartition("variables.")[2].partition(".")[0], self._variable_names()
            is_new = name not in known and name in changed._variable_names()
            if is_new and not any(name in written_names(formula) for _, formula in formulas_in(changed)):
                raise InputError(f"{path}: no formula reads '{name}'. {suggestion(name, known)}")
        return changed

    def _variable_names(self) -> list[str]:
        return [*self.variables, *(name for each in self.equipment for name in each.variables)]

    def value_at(self, path: str) -> Any:
        """The value at a path such as `maintenance.overhaul.when.interval`, defaults included."""
        return paths.look_up(self, path)

    def _bind_formulas(self) -> None:
        if (
            self.variables
            or formulas_in(self)
            or any(each.variables or assigned_by(each) for each in (self, *self.equipment))
        ):
            fields = bound_fields(self, self.equipment)
            self.__dict__.clear()
            self.__dict__.update(fields)

    @cached_property
    def _sections(self) -> "dict[str, Scenario]":
        return {f"equipment.{each.name}.": self._section(each) for each in self.equipment}

    def _section(self, equipment: Equipment) -> "Scenario":
        """One equipment as a scenario of its own: a fleet, with the plant's crews, parts and run."""
        fleet = Fleet.model_construct(
            units=equipment.count,
            spares=equipment.spares,
            initial_age=equipment.initial_age,
            while_waiting=equipment.while_waiting or self.fleet.while_waiting,
        )
        rate = self.costs.downtime_rate if equipment.downtime_rate is None else equipment.downtime_rate
        unnamed = [mode.name for mode in equipment.modes] == ["failure"]
        return Scenario.model_construct(
            name=equipment.name,
            failure=equipment.modes[0] if unnamed else equipment.failure,
            inspection=equipment.inspection,
            maintenance=equipment.maintenance,
            replacement=equipment.replacement,
            variables=self.variables | equipment.variables,
            crew=self.crew,
            part=self.part,
            fleet=fleet,
            costs=Costs.model_construct(downtime_rate=rate, discount_rate=self.costs.discount_rate),
            run=self.run,
        )

    @property
    def modes(self) -> tuple[Failure, ...]:
        """The failure modes, whether one or several were given; in a plant, those of all the equipment."""
        return tuple(mode for each in self.equipment for mode in each.modes) or super().modes

    @property
    def tasks(self) -> tuple[Task, ...]:
        """The inspections, maintenance and replacement; in a plant, those of each equipment in turn."""
        return tuple(task for each in self.equipment for task in each.tasks) or super().tasks

    def mode_path(self, mode: Failure) -> str:
        if self.equipment:
            return next(path for path, each in self.modes_by_path().items() if each is mode)
        return super().mode_path(mode)

    def modes_by_path(self) -> dict[str, Failure]:
        if not self.equipment:
            return super().modes_by_path()
        return {
            prefix + path: mode
            for prefix, section in self._sections.items()
            for path, mode in section.modes_by_path().items()
        }

    def jobs(self) -> dict[str, Job]:
        """Every repair, major failure and task, by its path."""
        if not self.equipment:
            return super().jobs()
        return {
            prefix + path: job for prefix, section in self._sections.items() for path, job in section.jobs().items()
        }

    @model_validator(mode="after")
    def _check_plant(self) -> Self:
        if self.equipment:
            self._check_what_a_plant_replaces()
            check_plant(self.equipment, self.group, self.system, self.shock)
            check_deferred_repairs(self.equipment, self.group, self.system)
        for key in ("group", "system", "shock"):
            if getattr(self, key) and not self.equipment:
                raise invalid("needs [[equipment]] to refer to. Move the failure and its tasks into one.", key)
        if self.costs.shortfall_rate and not (self.system and self.system.demand):
            raise invalid(
                f"is {self.costs.shortfall_rate:g}, but there is no demand. Give system.demand.", "costs.shortfall_rate"
            )
        if not (self.system or self.fleet.required_up):
            self._refuse_what_needs_a_system()
        return self

    @model_validator(mode="after")
    def _check_crews_and_parts(self) -> Self:
        known = {"crew": [crew.name for crew in self.crew], "part": [part.name for part in self.part]}
        for key, names in known.items():
            check_distinct(names, key)
        for path, job in self.jobs().items():
            for key, name in (("crew", job.crew), ("part", job.part)):
                if name is not None and name not in known[key]:
                    hint = suggestion(name, known[key]) if known[key] else f"Add a [[{key}]] with that name."
                    raise invalid(f"'{name}' is not a {key}. {hint}", f"{path}.{key}")
        check_crews(self.crew, fleets_of(self), is_cycle=self.run.horizon == "cycle")
        return self

    def _check_what_a_plant_replaces(self) -> None:
        """Refuse the settings that only a fleet can have."""
        if self.run.horizon == "cycle":
            raise invalid(
                "is 'cycle', but a plant has no one unit whose life is the cycle. Give a time.", "run.horizon"
            )
        homes = {"units": "count", "spares": "spares", "initial_age": "initial_age"}
        for key, value in self.fleet.to_dict().items():
            if key == "required_up":
                raise invalid(f"is {value}, but a plant says that in [system]. Use parallel and need.", f"fleet.{key}")
            if key in homes:
                raise invalid(
                    f"is {brief(value)}, but in a plant each equipment has its own. Give it {homes[key]}.",
                    f"fleet.{key}",
                )

    def _refuse_what_needs_a_system(self) -> None:
        values = {f"costs.{key}": getattr(self.costs, key) or None for key in ("system_downtime_rate", "stop_cost")}
        values |= {
            f"{path}.opportunity_age": getattr(job, "opportunity_age", None) for path, job in self.jobs().items()
        }
        remedy = "Add a [system]" if self.equipment else "Give fleet.required_up"
        for key, value in values.items():
            if value is not None:
                raise invalid(f"is {value:g}, but there is no system that could stop. {remedy}, or remove it.", key)

    @model_validator(mode="after")
    def _check_long_run(self) -> Self:
        if self.run.horizon != "long_run":
            return self
        if self.costs.discount_rate:
            raise invalid(
                f"is {self.costs.discount_rate:g}, but discounting gives the long run no weight. Remove it, or give"
                " run.horizon a time.",
                "costs.discount_rate",
            )
        for path, mode in self.modes_by_path().items():
            if mode.major and mode.major.possible and mode.major.then == "end":
                raise invalid(
                    "is 'end', so the unit's life ends and it has no long run. Use 'replace', or give run.horizon a"
                    " time or 'cycle'.",
                    f"{path}.major.then",
                )
        return self

    @model_validator(mode="after")
    def _check_cycle(self) -> Self:
        if self.run.horizon != "cycle":
            return self
        for path, mode in self.modes_by_path().items():
            if mode.residual:
                raise invalid(
                    "needs a horizon, and a cycle has none. Remove it, or give run.horizon a time.", f"{path}.residual"
                )
        if not self.replacement and not self.has_majors:
            raise invalid(
                "is 'cycle', but the cycle never ends. Add a [replacement] or a [failure.major], or give a time.",
                "run.horizon",
            )
        for key, value, single in (("units", self.fleet.units, 1), ("initial_age", max(self.fleet.initial_ages), 0)):
            if value != single:
                raise invalid(
                    f"is {value:g}, but a cycle is one unit from new. Remove it, or give run.horizon a time.",
                    f"fleet.{key}",
                )
        return self


def as_written(scenario: Scenario) -> dict[str, Any]:
    """The scenario's tables, as `to_dict` gives them, but keeping a minimal repair that the user stated.

    That is the default, which `to_dict` leaves out. With a life distribution, leaving it out would bring a remark.
    """
    asked_for = {
        f"{path}.repair.effect": "minimal"
        for path, mode in scenario.modes_by_path().items()
        if type(mode.repair.effect) is Minimal and "effect" in mode.repair.model_fields_set and mode.names_ageing_life
    }
    return paths.assign(scenario.to_dict(), asked_for) if asked_for else scenario.to_dict()


def run_with(run: Run, values: Mapping[str, Any]) -> Run:
    """A copy of `run` with the values at paths such as `run.seed` changed. It spares validating a whole plant."""
    data = paths.assign({"run": run.to_dict()}, values)
    try:
        return Run.model_validate(data["run"])
    except ValidationError as error:
        raise InputError("\n".join(f"run.{line}" for line in explain(error, data["run"]).split("\n"))) from None


def sections_of(scenario: Scenario) -> dict[str, Scenario]:
    """The scenario's sections. A section is one equipment as a scenario of its own, with a fleet of its units.

    Each is keyed by the prefix of its paths, such as "equipment.pump.". A fleet is its own only section, with the
    prefix "".
    """
    return scenario._sections or {"": scenario}


def unit_count(scenario: Scenario) -> int:
    """The number of units, over all the equipment."""
    return sum(each.count for each in scenario.equipment) or scenario.fleet.units


def fleets_of(scenario: Scenario) -> Fleets:
    return [(each.count, each) for each in scenario.equipment] or [(scenario.fleet.units, scenario)]


def spares_by_path(scenario: Scenario) -> dict[str, Spares]:
    """Each stock of spare units, by its path."""
    fleets = {prefix or "fleet.": section.fleet for prefix, section in sections_of(scenario).items()}
    return {f"{prefix}spares": fleet.spares for prefix, fleet in fleets.items() if fleet.spares}


def lead_times(scenario: Scenario) -> dict[str, float | Distribution]:
    """The lead times of the spares, the parts and the crews that are called out, by their paths."""
    times = {f"{path}.lead_time": spares.lead_time for path, spares in spares_by_path(scenario).items()}
    times |= {
        f"crew.{crew.name}.call_out.lead_time": crew.call_out.lead_time for crew in scenario.crew if crew.call_out
    }
    return times | {f"part.{part.name}.lead_time": part.lead_time for part in scenario.part}


def uses_logistics(scenario: Scenario) -> bool:
    """Whether the scenario has named crews, parts or online tasks."""
    return bool(scenario.crew or scenario.part) or any(task.online for task in scenario.tasks)


def uses_conditions(scenario: Scenario) -> bool:
    """Whether the scenario has hidden failures, deferred repairs, defects, degradation or inspections."""
    inspected = any(section.inspection for section in sections_of(scenario).values())
    return inspected or any(mode.has_condition for mode in scenario.modes)


def uses_formulas(scenario: Scenario) -> bool:
    """Whether a run must read formulas: some value varies, or a job has a condition or sets something."""
    return any(place.keys[-1] != "pace" for place, _ in varying_in(scenario)) or any(
        job.set or getattr(job, "only_if", None) is not None for job in scenario.jobs().values()
    )


def uses_pace(scenario: Scenario) -> bool:
    """Whether some equipment or group has a `pace` other than 1."""
    return any(table and table.pace != 1 for table in (*scenario.equipment, *scenario.group, scenario.system))


def has_residual(scenario: Scenario) -> bool:
    """Whether any failure mode has a residual value."""
    return any(mode.residual for mode in scenario.modes)


def effects_of(scenario: Scenario) -> Effects:
    """The effects of all the repairs and tasks of a fleet, or of one section of a plant."""
    return Effects(scenario.modes, scenario.tasks, starts_new=not any(scenario.fleet.initial_ages))
