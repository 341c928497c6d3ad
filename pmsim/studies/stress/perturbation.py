"""A doubtful input, and a scenario in a world where such inputs have other values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from pmsim.errors import InputError
from pmsim.model.costs import Cost
from pmsim.model.distributions import Discrete, Distribution, Gamma
from pmsim.model.failure.intensities import PowerLaw
from pmsim.model.failure.mode import ConditionalGamma, Failure
from pmsim.model.numerics.elementwise import count_up_to, pick, power
from pmsim.model.policy.jobs import ProbabilityTable
from pmsim.model.scenario import Scenario
from pmsim.studies.evaluation.standard_form import parts_of

SHARES = ("q", "p", "rho", "probability", "ageing", "start_failure", "detection")


@dataclass(frozen=True)
class Input:
    """One doubtful number. For a distribution, a cost table or a list, it is their mean, and they are scaled to it."""

    path: str
    value: float
    low: float
    high: float
    distribution: Distribution | None
    """`None` if the input belongs to the joint distribution."""
    listed: bool = False
    """The `[stress]` table names it."""
    from_prior: bool = False
    """Its distribution is the scenario's own prior."""
    pivots: bool = False
    """It is a shape that moves at a fixed scale, even of a power law that is given by its coefficient."""
    is_logarithm: bool = False
    """It moves by steps where others move by factors."""

    @property
    def is_assumed(self) -> bool:
        """Nobody gave its range, which is a share of its value."""
        return not (self.listed or self.from_prior)

    @property
    def is_share(self) -> bool:
        return self.path.rsplit(".", 1)[-1] in SHARES

    def applied_to(self, own: float, level: float) -> float:
        """Where another scenario's `own` value goes when this input goes to `level`."""
        if own == self.value:
            return level
        moved = own + level - self.value if self.is_logarithm or not self.value else own * level / self.value
        return min(moved, 1.0) if self.is_share else moved


World = Mapping[Input, float]


def level_of(value: Any) -> float | None:
    """The one number that stands for a value of a scenario."""
    if isinstance(value, Cost):
        return level_of(value.fixed)
    if isinstance(value, ProbabilityTable):
        return level_of(value.probabilities)
    if isinstance(value, Distribution):
        return value.average()
    if isinstance(value, tuple) and all(isinstance(item, float) for item in value):
        return fmean(value)
    return float(value) if type(value) in (int, float) else None


def _scaled(value: Any, level: float) -> Any:
    present = level_of(value)
    if isinstance(value, Cost):
        return value.replace(fixed=_scaled(value.fixed, level))
    if isinstance(value, ProbabilityTable) and present:
        return value.replace(probabilities=[min(each, 1.0) for each in _scaled(value.probabilities, level)])
    if isinstance(value, Distribution) and present and level > 0:
        return value.stretched(level / present)
    if isinstance(value, tuple) and present:
        return [item * level / present for item in value]
    return round(level) if type(value) is int else level


def in_world(scenario: Scenario, world: World) -> Scenario:
    """The scenario with the inputs moved. One that has another value of an input has it moved in proportion."""
    changes: dict[str, Any] = {}
    for each, level in world.items():
        try:
            present = scenario.value_at(each.path)
        except InputError:
            continue
        own = level_of(present)
        if own is not None:
            changes[each.path] = _scaled(present, each.applied_to(own, level))
    for path, mode in scenario.modes_by_path().items():
        _move_parameters(mode, path, world, changes)
    return scenario.with_values(changes)


def belief_in(mode: Failure, name: str, given: float | None = None) -> Distribution:
    """A parameter's prior. One that depends on another parameter is taken at the value `given`, or at its median."""
    belief = mode.prior[name]
    if isinstance(belief, Distribution):
        return belief
    other = mode.prior[belief.given]
    assert isinstance(other, Discrete)
    value = other.quantile(0.5) if given is None else given
    return Gamma(shape=belief.shape, rate=pick(belief.rates, count_up_to(other.atoms()[0][1:], value)))


def _move_parameters(mode: Failure, path: str, world: World, changes: dict[str, Any]) -> None:
    """Amend `changes` for what a mode's prior and a power law's coefficient call for."""
    stem = f"{path}.intensity."
    moved = {each.path.removeprefix(stem): each for each in world if each.path.startswith(stem)}
    prior = dict(mode.prior)
    for name in moved.keys() & mode.prior.keys():
        each, belief = moved[name], mode.prior[name]
        if each.from_prior or each.listed:
            changes[each.path] = _drawn(belief_in(mode, name), each, world[each])
            del prior[name]
        elif isinstance(belief, Distribution) and not each.is_logarithm:
            prior[name] = belief.stretched(world[each] / each.value)
    for name, belief in mode.prior.items():
        if isinstance(belief, ConditionalGamma) and belief.given not in prior:
            conditional = belief_in(mode, name, changes[stem + belief.given])
            if name in prior:
                prior[name] = conditional
            elif moved[name].from_prior:
                changes[stem + name] *= conditional.average() / belief_in(mode, name).average()
    for part_path, part in parts_of(f"{path}.intensity", mode.intensity):
        shape, name = moved.get(f"{part_path}.shape".removeprefix(stem)), f"{part_path}.coefficient".removeprefix(stem)
        if not (isinstance(part, PowerLaw) and part.coefficient and shape and shape.pivots):
            continue
        # At a fixed coefficient, what a change of shape does would depend on the unit of time. So the scale is held.
        coefficient = belief_in(mode, name).average() if name in mode.prior else part.coefficient
        factor = power(coefficient, changes[shape.path] / part.shape - 1)
        changes[stem + name] = changes.get(stem + name, part.coefficient) * factor
        remaining = prior.get(name)
        if isinstance(remaining, Distribution):
            prior[name] = remaining.stretched(factor)
    if prior != mode.prior:
        changes[f"{path}.prior"] = prior


def _drawn(belief: Distribution, each: Input, level: float) -> float:
    """A scenario's own draw in the world where the input has this level: the one as far up its own prior."""
    if not (each.from_prior and each.distribution) or belief == each.distribution:
        return level
    just_below = math.nextafter(level, -math.inf)
    share = 1 - (each.distribution.survival(level) + each.distribution.survival(just_below)) / 2
    return float(belief.quantile(share)) if 0 < share < 1 else each.applied_to(belief.average(), level)
