"""The four kinds of job: a repair, a major failure, a maintenance task and a replacement."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pmsim.errors import brief
from pmsim.model.costs import AnyCost, Cost, Penalty
from pmsim.model.distributions import Amount
from pmsim.model.numerics.elementwise import Real, count_up_to, pick, plain
from pmsim.model.policy.effects import AnyEffect, Minimal, Perfect
from pmsim.model.policy.triggers import (
    AnyTrigger,
    AtFailure,
    trigger_traits,
)
from pmsim.model.spec import Name, Names, NonNegative, Number, OneOf, Share, Spec, Times, fault, kind_name


class Job(Spec):
    """Work that takes a unit down: after a `delay`, it needs a crew for its `duration`."""

    cost: AnyCost = 0.0
    delay: Amount = 0.0
    duration: Amount = 0.0
    priority: Number = 0.0
    """Of the jobs waiting for a crew, the lowest number goes first."""
    crew: Name | None = None
    """One of the `[[crew]]` tables; by default `fleet.crews`."""
    part: Name | None = None
    """One of the `[[part]]` tables."""

    @property
    def cost_terms(self) -> Cost:
        """The cost as a table, however it was written."""
        return self.cost if isinstance(self.cost, Cost) else Cost(fixed=self.cost)

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        """`modes` may also stand inside the effect's table."""
        effect = data.get("effect")
        if isinstance(effect, Mapping) and "modes" in effect and "modes" not in data:
            data["effect"] = dict(effect)
            data["modes"] = data["effect"].pop("modes")
        return data


class Repair(Job):
    """What follows a failure that is not major."""

    effect: AnyEffect = Field(default_factory=Minimal)
    modes: Names | None = None
    """The modes that the effect acts on; by default the one that failed."""
    penalty: Penalty | None = None


class ProbabilityTable(Spec):
    """A probability that depends on virtual age, and is flat outside the table."""

    ages: Times
    probabilities: tuple[Share, ...]
    interpolation: Literal["linear", "step"] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.probabilities) != len(self.ages):
            raise fault(
                f"has {len(self.probabilities)} values, but needs one for each of {len(self.ages)} ages.",
                "probabilities",
            )
        return self

    def at(self, age: Real) -> Real:
        if self.interpolation == "step":
            return pick(self.probabilities, count_up_to(self.ages[1:], age))
        return plain(np.interp(age, self.ages, self.probabilities))


class Major(Job):
    """The failures that cannot be repaired: they bring a new unit, or end its life."""

    probability: Annotated[float | ProbabilityTable, OneOf(table=ProbabilityTable, single=Share)]
    then: Literal["replace", "end"] = "replace"

    def probability_at(self, age: Real) -> Real:
        """The chance that a failure at this virtual age is major."""
        return self.probability.at(age) if isinstance(self.probability, ProbabilityTable) else self.probability

    @property
    def possible(self) -> bool:
        table = self.probability
        return any(table.probabilities) if isinstance(table, ProbabilityTable) else table > 0


class Task(Job):
    """Planned work."""

    name: Name
    when: AnyTrigger
    if_down: Literal["defer", "skip", "preempt"] = "defer"
    while_waiting: Literal["down", "running"] | None = None
    """By default, as the fleet says."""
    late: Amount = 0.0
    """How long after falling due each turn is taken up. The unit runs meanwhile."""
    supersedes: tuple[Name, ...] | None = None
    """The tasks that it stands in for when they fall due together; by default, earlier ones that do no more."""
    opportunity_age: NonNegative | None = None
    """From this virtual age, its next turn is taken early when the system stops."""
    online: bool = False
    """The unit runs on. The work is done on it as the crew starts, and the crew is then busy for the duration."""
    guessed: bool = False
    """`fit` chose its timing, which is not from the log. No number depends on this, but advice mentions it."""

    @model_validator(mode="after")
    def _check_online(self) -> Self:
        stopping = {"if_down": self.if_down == "preempt", "while_waiting": self.while_waiting == "down"}
        for key, stops in (stopping | {"opportunity_age": self.opportunity_age is not None}).items():
            if self.online and stops:
                raise fault(f"is {brief(getattr(self, key))}, but an online task needs no stop. Remove one.", key)
        return self

    @model_validator(mode="after")
    def _check_at_failure(self) -> Self:
        if not isinstance(self.when, AtFailure):
            return self
        if not isinstance(self, Replacement):
            raise fault("is at_failure, which only a [replacement] may have. Use after_failures.", "when")
        given = {"late": self.late != 0, "while_waiting": self.while_waiting == "running"}
        given |= {"supersedes": self.supersedes is not None, "opportunity_age": self.opportunity_age is not None}
        for key, is_given in given.items():
            if is_given:
                raise fault("cannot be used with at_failure, whose unit has failed. Remove it.", key)
        return self

    @model_validator(mode="after")
    def _check_task(self) -> Self:
        if self.late != 0 and not trigger_traits(self.when).can_be_late:
            raise fault(f"cannot be used with a trigger of kind {kind_name(self.when)}. Remove it.", "late")
        if self.if_down == "preempt" and self.while_waiting == "running":
            raise fault("is 'running', but a task that cuts a repair short has a unit that is down.", "while_waiting")
        return self


class Maintenance(Task):
    """A planned task that leaves the same unit in service: a PM, a service, an overhaul."""

    name: Name = "pm"
    effect: AnyEffect = Field(default_factory=Perfect)
    modes: Names | None = None
    """The modes that the effect acts on; by default all."""


class Inspection(Task):
    """A task with no effect. At its end it sees each hidden failure, defect and level with the chance `detection`."""

    name: Name = "inspection"
    modes: Names | None = None
    """The modes that it looks at; by default all."""
    detection: Share = 1.0


class Replacement(Task):
    """A planned new unit. It restarts every counter, and every clock but the calendar."""

    name: Name = "replacement"

    @model_validator(mode="after")
    def _check_advances(self) -> Self:
        if self.online:
            raise fault("is true, but a unit cannot run on while it is replaced. Remove it.", "online")
        if trigger_traits(self.when).is_due_when_new:
            raise fault("is due at time 0 of every new unit, so the policy never advances. Start it later.", "when")
        return self


def task_path(task: Task) -> str:
    if isinstance(task, Replacement):
        return "replacement"
    return f"{'inspection' if isinstance(task, Inspection) else 'maintenance'}.{task.name}"
