"""An uncertain input, and how a scenario changes when such inputs take other values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from pmsim.errors import InputError
from pmsim.model.binding import written_names
from pmsim.model.costs import Cost
from pmsim.model.distributions import Discrete, Distribution, Gamma
from pmsim.model.failure.formula_intensity import FormulaIntensity
from pmsim.model.failure.intensities import PowerLaw
from pmsim.model.failure.mode import ConditionalGamma, Failure
from pmsim.model.formulas.formula import Written, times, varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.formulas.syntax import without_comments
from pmsim.model.numerics.elementwise import count_up_to, pick, power
from pmsim.model.policy.jobs import ProbabilityTable
from pmsim.model.scenario import Scenario
from pmsim.model.variables import RandomVariable
from pmsim.studies.evaluation.standard_form import parts_of
from pmsim.studies.search.variables import value_or_none

SHARES = ("q", "p", "rho", "probability", "ageing", "start_failure", "detection")
"""The keys whose values lie between 0 and 1."""


@dataclass(frozen=True)
class UncertainInput:
    """One uncertain number of a scenario, with its value as given and its low and high values.

    If the path holds a distribution or a list, the number is its mean. If it holds a cost table, the number is the
    fixed part. The whole is scaled to give that number another value. If the path holds a formula that varies, the
    number is a factor on it, and is 1 as given.
    """

    path: str
    value: float
    low: float
    high: float
    distribution: Distribution | None
    """The input's distribution; `None` if it belongs to a joint distribution."""
    listed: bool = False
    """Whether the `[stress]` table names the input."""
    from_prior: bool = False
    """Whether the distribution is the scenario's own prior."""
    pivots: bool = False
    """Whether it is a shape that changes at a fixed scale, even in a power law that is given by its coefficient."""
    is_logarithm: bool = False
    """Whether the input is a logarithm, so that it changes by a step where others change by a factor."""

    @property
    def is_assumed(self) -> bool:
        """Whether pmsim assumed the range, because neither `[stress]` nor a prior gave one."""
        return not (self.listed or self.from_prior)

    @property
    def is_share(self) -> bool:
        return self.path.rsplit(".", 1)[-1] in SHARES and ("variables." not in self.path or self.high <= 1)

    def applied_to(self, own: float, level: float) -> float:
        """The value that another scenario's `own` value takes when this input takes the value `level`."""
        if own == self.value:
            return level
        moved = own + level - self.value if self.is_logarithm or not self.value else own * level / self.value
        return min(moved, 1.0) if self.is_share else moved


InputValues = Mapping[UncertainInput, float]


def level_of(value: Any) -> float | None:
    """The single number that stands for a value of a scenario; `None` if the value is not numeric."""
    if isinstance(value, Cost):
        return level_of(value.fixed)
    if isinstance(value, RandomVariable):
        return level_of(value.drawn_from)
    if varying_in(value):
        return 1.0 if varies(value) or isinstance(value, Distribution) else None
    if isinstance(value, ProbabilityTable):
        return level_of(value.probabilities)
    if isinstance(value, Distribution):
        return value.average()
    if isinstance(value, tuple) and all(isinstance(item, float) for item in value):
        return fmean(value)
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None


def is_scaled_formula(scenario: Scenario, path: str) -> bool:
    """Whether the input at a path is a factor on a formula that varies."""
    value = value_or_none(scenario, path)
    return bool(varying_in(value.fixed if isinstance(value, Cost) else value))


def _scaled(value: Any, level: float) -> Any:
    present = level_of(value)
    if isinstance(value, Cost):
        return value.replace(fixed=_scaled(value.fixed, level))
    if isinstance(value, RandomVariable):
        return value.replace(drawn_from=_scaled(value.drawn_from, level))
    if varies(value):
        return times(value, level, at_most=value.limits.highest if value.limits.highest <= 1 else math.inf)
    if isinstance(value, ProbabilityTable) and present:
        return value.replace(probabilities=[min(each, 1.0) for each in _scaled(value.probabilities, level)])
    if isinstance(value, Distribution) and present and level / present > 0:
        return value.stretched(level / present)
    if isinstance(value, tuple) and present:
        return [item * level / present for item in value]
    return round(level) if isinstance(value, int) else level


def with_inputs(scenario: Scenario, values: InputValues) -> Scenario:
    """The scenario with these values of the inputs. If its own value differs, that changes in proportion."""
    changes: dict[str, Any] = {}
    for each, level in values.items():
        try:
            present = scenario.value_at(each.path)
        except InputError:
            continue
        own = level_of(present)
        if own is not None:
            changes[each.path] = _scaled(present, each.applied_to(own, level))
    for path, mode in scenario.modes_by_path().items():
        _move_parameters(mode, path, values, changes)
    return scenario.with_values(changes)


def prior_of(mode: Failure, name: str, given: float | None = None) -> Distribution:
    """A parameter's prior. One that depends on another parameter is taken at its `given` value, or its median."""
    belief = mode.prior[name]
    if isinstance(belief, Distribution):
        return belief
    other = mode.prior[belief.given]
    assert isinstance(other, Discrete)
    value = other.quantile(0.5) if given is None else given
    return Gamma(shape=belief.shape, rate=pick(belief.rates, count_up_to(other.atoms()[0][1:], value)))


def _move_parameters(mode: Failure, path: str, values: InputValues, changes: dict[str, Any]) -> None:
    """Amend `changes` so that a prior, a power law's coefficient and a formula's integral follow the parameters."""
    stem = f"{path}.intensity."
    moved = {each.path.removeprefix(stem): each for each in values if each.path.startswith(stem)}
    prior = dict(mode.prior)
    for name in moved.keys() & mode.prior.keys():
        each, belief = moved[name], mode.prior[name]
        if each.from_prior or each.listed:
            changes[each.path] = _drawn(prior_of(mode, name), each, values[each])
            del prior[name]
        elif isinstance(belief, Distribution) and not each.is_logarithm:
            prior[name] = belief.stretched(values[each] / each.value)
    for name, belief in mode.prior.items():
        if isinstance(belief, ConditionalGamma) and belief.given not in prior:
            conditional = prior_of(mode, name, changes[stem + belief.given])
            if name in prior:
                prior[name] = conditional
            elif moved[name].from_prior:
                changes[stem + name] *= conditional.average() / prior_of(mode, name).average()
    for part_path, part in parts_of(f"{path}.intensity", mode.intensity):
        rate = moved.get(f"{part_path}.rate".removeprefix(stem))
        if isinstance(part, FormulaIntensity) and rate and part.integral is not None:
            changes[f"{part_path}.cumulative"] = times(part.integral, values[rate] / rate.value)
        shape, name = moved.get(f"{part_path}.shape".removeprefix(stem)), f"{part_path}.coefficient".removeprefix(stem)
        if not (isinstance(part, PowerLaw) and part.coefficient and shape and shape.pivots):
            continue
        # At a fixed coefficient, what a change of shape does would depend on the unit of time. So the scale is held.
        if isinstance(part.coefficient, Written) and written_names(part.coefficient):
            text = changes.get(stem + name, part.coefficient.source)
            if isinstance(text, str):
                changes[stem + name] = f"({without_comments(text)}) ** {changes[shape.path] / part.shape!r}"
            continue
        coefficient = prior_of(mode, name).average() if name in mode.prior else part.coefficient
        factor = power(coefficient, changes[shape.path] / part.shape - 1)
        changes[stem + name] = changes.get(stem + name, part.coefficient) * factor
        remaining = prior.get(name)
        if isinstance(remaining, Distribution):
            prior[name] = remaining.stretched(factor)
    if prior != mode.prior:
        changes[f"{path}.prior"] = prior


def _drawn(belief: Distribution, each: UncertainInput, level: float) -> float:
    """The value in a scenario's own prior that has the same quantile as `level` has in the input's distribution."""
    if not (each.from_prior and each.distribution) or belief == each.distribution:
        return level
    just_below = math.nextafter(level, -math.inf)
    share = 1 - (each.distribution.survival(level) + each.distribution.survival(just_below)) / 2
    return float(belief.quantile(share)) if 0 < share < 1 else each.applied_to(belief.average(), level)
