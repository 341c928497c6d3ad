"""A user's own intensity, effect and trigger."""

import math

import pytest

import pmsim
from tests.helpers import assert_agrees, every, scenario


class Seasonal(pmsim.Intensity):
    level: float = 1.0

    def at(self, age):
        return self.level * (1 + math.sin(age))

    def cumulative(self, age):
        return self.level * (age + 1 - math.cos(age))

    def extremes(self, start, end):
        return 0.0, 2 * self.level


class RateOnly(pmsim.Intensity):
    def at(self, age):
        return age * math.exp(-age / 3)


class Halve(pmsim.Effect):
    def apply(self, wear):
        return wear.after(age=wear.age / 2)


class HalveArrays(Halve):
    vectorised = True


class EverySeven(pmsim.Trigger):
    def due(self, unit):
        return unit.last_ended + 7


@pytest.mark.parametrize("sampler", ["inversion", "thinning"])
@pytest.mark.parametrize(
    ("intensity", "expected"), [(Seasonal(), 7 - math.cos(6)), (RateOnly(), 9 * (1 - 3 * math.exp(-2)))]
)
def test_an_intensity(intensity, expected, sampler):
    result = pmsim.run(scenario(intensity, 6, sampler=sampler), replications=150, jobs=1)
    assert result.engine == "simpy"
    assert "failure.intensity is scalar Python code" in result.notes[0]
    assert_agrees(result["failures"], expected)


@pytest.mark.parametrize(
    ("effect", "when", "engine"), [(Halve(), EverySeven(), "simpy"), (HalveArrays(), every(7), "batch")]
)
def test_an_effect_and_a_trigger_match_the_built_in_ones(effect, when, engine):
    own = pmsim.run(scenario(horizon=30, maintenance=[{"when": when, "effect": effect}]), replications=200, jobs=2)
    built_in = pmsim.run(
        scenario(horizon=30, maintenance=[{"when": every(7), "effect": pmsim.Kijima2(q=0.5)}]), replications=200
    )
    assert own.engine == engine
    assert own["failures"].mean == pytest.approx(built_in["failures"].mean)


def test_paths_reach_into_a_users_class():
    assert scenario(Seasonal()).with_values({"failure.intensity.level": 3}).failure.intensity == Seasonal(level=3)


class TooLow(Seasonal):
    def extremes(self, start, end):
        return 0.0, 1.0


class Lost(pmsim.Trigger):
    def due(self, unit):
        return math.nan


class Negative(pmsim.Effect):
    def apply(self, wear):
        return wear.after(age=-1)


class Undefined(pmsim.Intensity):
    def at(self, age):
        return math.nan

    def cumulative(self, age):
        return math.nan


class Inconsistent(Seasonal):
    def cumulative(self, age):
        return age**2


@pytest.mark.parametrize(
    ("intensity", "message"), [(Undefined(), "never be NaN"), (Inconsistent(), "not the integral")]
)
def test_an_intensity_is_checked_when_it_is_given(intensity, message):
    with pytest.raises(pmsim.InputError, match=f"failure.intensity: .*{message}"):
        scenario(intensity)


@pytest.mark.parametrize(
    ("case", "engine", "message"),
    [
        (scenario(Seasonal()), "batch", "failure.intensity is scalar Python code"),
        (scenario(TooLow(), sampler="thinning"), "auto", "rose above the bound"),
        (scenario(maintenance=[{"when": Lost()}]), "auto", r"maintenance.pm.when: due\(\) returned nan"),
        (scenario(repair={"effect": Negative()}), "auto", "failure.repair.effect: apply"),
    ],
)
def test_what_own_code_returns_is_checked(case, engine, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.run(case, engine=engine, replications=5)
