"""The variables of one unit, and the filling in of the scope from which its formulas read."""

from typing import Final

from mypy_extensions import i64

from pmsim.model.variables import RandomVariable
from pmsim.simulation.core.random_streams import WHOLE_REPLICATION, RandomStream, UnitStreams, seed_for, unit_key
from pmsim.simulation.kernels.distributions import Amount
from pmsim.simulation.kernels.formulas import Scope, Slot
from pmsim.simulation.kernels.varying_amounts import varying_amount
from pmsim.simulation.plan.variables import FormulaPlan, VariablePlan
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode


class VariableType:
    """What one variable has in common in all the units of an equipment: how it gets its value."""

    def __init__(self, plan: VariablePlan, scope: Scope, seed: int) -> None:
        spec, path = plan.spec, f"{plan.prefix}variables.{plan.name}"
        self.plan = plan
        self.amount: Final = (
            varying_amount(spec.drawn_from, path, scope, True) if isinstance(spec, RandomVariable) else Amount(spec)
        )
        self.seed: i64 = seed_for(plan.prefix, seed)


class _Draw:
    """One variable of one unit, with a stream to draw it from."""

    def __init__(self, variable: VariableType, slot: Slot, stream: RandomStream) -> None:
        self.type: Final = variable
        self.slot: Final = slot
        self.stream: Final = stream
        self.last = 0.0

    def draw(self) -> None:
        self.last = self.slot.number = self.type.amount.draw(self.stream)


class UnitVariables:
    """One unit's own copy of the variables. It also tells the shared `Scope` about the unit."""

    def __init__(
        self,
        plan: FormulaPlan,
        types: list[VariableType],
        scope: Scope,
        clock: UnitClock,
        modes: list[FailureMode],
        streams: UnitStreams,
    ) -> None:
        self.scope: Final = scope
        self._clock: Final = clock
        self._modes: Final = tuple(modes)
        self._types, self._streams = types, streams
        self.slots: Final = tuple([Slot() for _ in types])
        self.failures = 0.0
        """The unit's failures since it was new."""
        self._reads_failed, self._reads_level = "failed" in plan.names, "level" in plan.names
        self._per_replication = [
            _Draw(each, slot, RandomStream(each.plan.stream()))
            for each, slot in zip(types, self.slots, strict=True)
            if each.plan.per == "replication"
        ]
        lasting = ("", "unit", "job") if plan.draws_for_new_unit else ("", "unit")
        self._per_unit: Final = self.draws_of(lasting, "")

    def draws_of(self, lifetimes: tuple[str, ...], source: str) -> tuple[_Draw, ...]:
        """The variables whose `per` is one of these, with the streams of this mode or schedule."""
        return tuple(
            [
                _Draw(each, slot, self._streams.named(each.plan.stream(source)))
                for each, slot in zip(self._types, self.slots, strict=True)
                if each.plan.per in lifetimes
            ]
        )

    def slot_of(self, name: str) -> Slot:
        return self.slots[[each.plan.name for each in self._types].index(name)]

    def by_name(self) -> tuple[tuple[str, float], ...]:
        """The values as the last job's formulas read them."""
        values = [(each.plan.name, slot.number) for each, slot in zip(self._types, self.slots, strict=True)]
        return tuple([*values, ("level", self.scope.level.number)] if self._reads_level else values)

    def start(self) -> None:
        """Draw what all the units share. Each draws the same numbers, from the key of the whole replication."""
        self.scope.variables = self.slots
        for each in self._per_replication:
            each.stream.start(unit_key(each.type.seed, self._clock.replication, WHOLE_REPLICATION))
            each.draw()
        self.begin_new_unit()

    def begin_new_unit(self) -> None:
        scope = self.scope
        scope.variables, scope.now.number, scope.multiplier.number = self.slots, self._clock.now, 1.0
        scope.t.number = scope.failures.number = scope.failed.number = self.failures = 0.0
        scope.age.number = scope.addition.number = scope.level.number = 0.0
        for each in self._per_replication:
            each.slot.number = each.last
        for each in self._per_unit:
            each.draw()

    def show_unit(self) -> None:
        """Make the scope that of this unit, now."""
        scope, clock = self.scope, self._clock
        scope.variables = self.slots
        scope.now.number, scope.t.number = clock.now, clock.now - clock.installed_at
        scope.failures.number = self.failures
        if self._reads_failed:
            scope.failed.number = 0.0
            for mode in self._modes:
                if mode.has_hidden_failure:
                    scope.failed.number = 1.0

    def show_mode(self, mode: FailureMode) -> None:
        scope, wear = self.scope, mode.wear
        scope.age.number, scope.multiplier.number, scope.addition.number = mode.age(), wear.multiplier, wear.addition
        scope.baseline = wear.baseline
        if self._reads_level:
            scope.level.number = 0.0 if mode.degradation is None else mode.degradation.at(self._clock.operating_time)

    def show_oldest(self, modes: tuple[FailureMode, ...]) -> None:
        """Show the oldest of these modes. The level is the highest among those of them that degrade."""
        oldest = modes[0]
        if len(modes) > 1:
            for mode in modes:
                if mode.age() > oldest.age():
                    oldest = mode
        self.show_mode(oldest)
        if self._reads_level and len(modes) > 1:
            time = self._clock.operating_time
            levels = [mode.degradation.at(time) for mode in modes if mode.degradation is not None]
            self.scope.level.number = max(levels) if levels else 0.0


class JobDraws:
    """The variables that are drawn per job, as one mode's last failure or one schedule's present turn drew them.

    Other jobs may come between the draw and the job that uses it, so the values are kept here too.
    """

    def __init__(self, variables: UnitVariables, source: str) -> None:
        self._draws: Final = variables.draws_of(("job",), source)
        self.is_drawn = False

    def use(self) -> None:
        """Give the variables their values, which are drawn now if they have not been. The scope must be filled in."""
        for each in self._draws:
            if self.is_drawn:
                each.slot.number = each.last
            else:
                each.draw()
        self.is_drawn = True
