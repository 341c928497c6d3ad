"""The jobs that are done on a unit: repair, major failure, maintenance, inspection and replacement."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pmsim.errors import brief
from pmsim.model.costs import AnyCost, Cost, Penalty
from pmsim.model.distributions import Amount
from pmsim.model.formulas.fields import AnyNonNegative, AnyNumber, AnyShare, AnyTimes
from pmsim.model.numerics.elementwise import Real, count_up_to, pick, plain
from pmsim.model.policy.effects import AnyEffect, Minimal, Perfect
from pmsim.model.policy.triggers import AnyTrigger, AtFailure, trigger_traits
from pmsim.model.spec import Name, Names, OneOf, Spec, invalid, kind_name
from pmsim.model.variables import WEAR_NAMES


class Job(Spec):
    """Work on a unit. The unit goes down, waits for the `delay`, then for a crew, and is worked on for `duration`."""

    cost: AnyCost = 0.0
    """The cost of each job: a number, a distribution or a `Cost`."""
    delay: Amount = 0.0
    """The logistic delay before the job asks for its spare, part and crew: a time or a distribution."""
    duration: Amount = 0.0
    """How long the work takes: a time or a distribution."""
    priority: AnyNumber = 0.0
    """Of the jobs that wait for a crew, the one with the lowest number goes first."""
    crew: Name | None = None
    """The name of the `Crew` that does the job. By default it is one of `fleet.crews`."""
    part: Name | None = None
    """The name of the `Part` of which the job uses one."""
    set: dict[str, AnyNumber] = Field(default_factory=dict)
    """By name, the values that the job gives to variables, or to `age`, `multiplier` and `addition`, when it ends.

    They are assigned after its effect. Every formula reads the values from before the job.
    """

    @property
    def sets_wear(self) -> bool:
        """Whether it sets the age, the multiplier or the addition of the modes that it acts on."""
        return any(name in self.set for name in WEAR_NAMES)

    @property
    def cost_terms(self) -> Cost:
        """The cost as a table, however it was written."""
        return self.cost if isinstance(self.cost, Cost) else Cost(fixed=self.cost)

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Accept `modes` inside the effect's table too."""
        effect = data.get("effect")
        if isinstance(effect, Mapping) and "modes" in effect and "modes" not in data:
            data["effect"] = dict(effect)
            data["modes"] = data["effect"].pop("modes")
        return data


class Repair(Job):
    """The corrective job that follows a failure that is not major."""

    effect: AnyEffect = Field(default_factory=Minimal)
    """What the repair does to the failure mode. By default it is minimal."""
    modes: Names | None = None
    """The names of the modes that the effect acts on. By default it acts on the one that failed."""
    penalty: Penalty | None = None
    """The charge if the repair is late."""


class ProbabilityTable(Spec):
    """The probability that a failure is major, as a function of virtual age. It is constant beyond the table's ends."""

    ages: AnyTimes
    """Virtual ages, in increasing order."""
    probabilities: tuple[AnyShare, ...]
    """The probability at each age."""
    interpolation: Literal["linear", "step"] = "linear"
    """Whether the probability between two ages is interpolated, or stays at that of the earlier age."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.probabilities) != len(self.ages):
            raise invalid(
                f"has {len(self.probabilities)} values, but needs one for each of {len(self.ages)} ages.",
                "probabilities",
            )
        return self

    def at(self, age: Real) -> Real:
        """The probability at this virtual age."""
        if self.interpolation == "step":
            return pick(self.probabilities, count_up_to(self.ages[1:], age))
        return plain(np.interp(age, self.ages, self.probabilities))


class Major(Job):
    """A major failure, which cannot be repaired, and the job that follows it. That job takes the repair's place."""

    probability: Annotated[float | ProbabilityTable, OneOf(table=ProbabilityTable, single=AnyShare)]
    """The probability that a failure is major: a number, or a table by virtual age."""
    then: Literal["replace", "end"] = "replace"
    """With "replace" the job installs a new unit. With "end" the unit's life is over, and it stays down."""

    def probability_at(self, age: Real) -> Real:
        """The probability that a failure at this virtual age is major."""
        return self.probability.at(age) if isinstance(self.probability, ProbabilityTable) else self.probability

    @property
    def possible(self) -> bool:
        """Whether the probability is above zero at any age."""
        table = self.probability
        return any(table.probabilities) if isinstance(table, ProbabilityTable) else table != 0


class Task(Job):
    """A planned job, which a trigger makes due. Each time that it falls due is called a turn."""

    name: Name
    """The name by which paths, results and other tasks refer to it."""
    when: AnyTrigger
    """The trigger that makes it due."""
    if_down: Literal["defer", "skip", "preempt"] = "defer"
    """What happens to a turn that falls due while the unit is down.

    With "defer" the task is done when the unit is back. With "skip" the turn is dropped. With "preempt" the task cuts a
    repair short and starts on time.
    """
    while_waiting: Literal["down", "running"] | None = None
    """Whether the unit is down or running while the task waits for its crew or spare. By default, as the fleet's."""
    late: Amount = 0.0
    """How long after falling due each turn is raised: a time or a distribution. The unit runs meanwhile."""
    supersedes: tuple[Name, ...] | None = None
    """The names of the tasks that are not done when they fall due together with this one.

    By default they are the tasks listed before it that do no more than it does.
    """
    opportunity_age: AnyNonNegative | None = None
    """The virtual age from which its next turn is taken early if the system stops (opportunistic maintenance)."""
    online: bool = False
    """Whether the unit keeps running. The work then takes effect as the crew starts, and keeps only the crew busy."""
    only_if: AnyNumber | None = None
    """A condition that is read when the job would be raised. If it is false, the turn passes with no job."""
    guessed: bool = False
    """Whether `fit` guessed its timing, which the log did not show. It changes no number, but advice mentions it."""

    @model_validator(mode="after")
    def _check_online(self) -> Self:
        stopping = {"if_down": self.if_down == "preempt", "while_waiting": self.while_waiting == "down"}
        for key, stops in (stopping | {"opportunity_age": self.opportunity_age is not None}).items():
            if self.online and stops:
                raise invalid(f"is {brief(getattr(self, key))}, but an online task needs no stop. Remove one.", key)
        return self

    @model_validator(mode="after")
    def _check_at_failure(self) -> Self:
        if not isinstance(self.when, AtFailure):
            return self
        if not isinstance(self, Replacement):
            raise invalid("is at_failure, which only a [replacement] may have. Use after_failures.", "when")
        given = {"late": self.late != 0, "while_waiting": self.while_waiting == "running"}
        given |= {"supersedes": self.supersedes is not None, "opportunity_age": self.opportunity_age is not None}
        for key, is_given in given.items():
            if is_given:
                raise invalid("cannot be used with at_failure, whose unit has failed. Remove it.", key)
        return self

    @model_validator(mode="after")
    def _check_task(self) -> Self:
        if self.late != 0 and not trigger_traits(self.when).can_be_late:
            raise invalid(f"cannot be used with a trigger of kind {kind_name(self.when)}. Remove it.", "late")
        if self.if_down == "preempt" and self.only_if is not None:
            raise invalid(
                "cannot be used with if_down = 'preempt', since the end of a repair must be known when it begins."
                " Remove one of them.",
                "only_if",
            )
        if self.if_down == "preempt" and self.while_waiting == "running":
            raise invalid("is 'running', but a task that cuts a repair short has a unit that is down.", "while_waiting")
        return self


class Maintenance(Task):
    """A preventive maintenance (PM) task, such as a service or an overhaul. The same unit stays in service."""

    name: Name = "pm"
    effect: AnyEffect = Field(default_factory=Perfect)
    """What the task does to the failure modes. By default it is perfect."""
    modes: Names | None = None
    """The names of the modes that the effect acts on. By default it acts on all."""


class Inspection(Task):
    """A task that looks for hidden failures, defects and degradation, and has no effect of its own.

    At its end it raises the repair of each hidden failure that it finds, and any task whose `Found` trigger names it
    and has a finding.
    """

    name: Name = "inspection"
    modes: Names | None = None
    """The names of the modes that it inspects. By default it inspects all."""
    detection: AnyShare = 1.0
    """The probability that it sees each hidden failure, defect or level of degradation, independently each time."""


class Replacement(Task):
    """The planned replacement of a unit by a new one. It restarts every counter, and every clock but the calendar."""

    name: Name = "replacement"

    @model_validator(mode="after")
    def _check_advances(self) -> Self:
        if self.online:
            raise invalid("is true, but a unit cannot run on while it is replaced. Remove it.", "online")
        if trigger_traits(self.when).is_due_when_new:
            raise invalid("is due at time 0 of every new unit, so the policy never advances. Start it later.", "when")
        return self


class ListedReplacement(Replacement):
    """A replacement that stands in a list, `[[replacement]]`, so that its path has its name."""

    @model_validator(mode="before")
    @classmethod
    def _from_single(cls, data: Any) -> Any:
        return {name: getattr(data, name) for name in data.model_fields_set} if isinstance(data, Replacement) else data


def task_path(task: Task) -> str:
    """The dotted path of a task within its equipment, such as `maintenance.overhaul`."""
    if isinstance(task, Replacement):
        return f"replacement.{task.name}" if isinstance(task, ListedReplacement) else "replacement"
    return f"{'inspection' if isinstance(task, Inspection) else 'maintenance'}.{task.name}"
