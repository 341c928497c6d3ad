"""A user's own intensity, effect and trigger."""

import math

import pytest

import pmsim
from tests.helpers import (
    ENGINES,
    WEIBULL,
    assert_agrees,
    assert_same_totals,
    backends_for,
    every,
    fails_once_at,
    scenario,
    totals,
    totals_on,
)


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


class Rising(pmsim.Intensity):
    def at(self, age):
        return age / 50

    def cumulative(self, age):
        return (age / 10) ** 2


class Halve(pmsim.Effect):
    def apply(self, wear):
        return wear.after(age=wear.age / 2)


class HalveArrays(Halve):
    vectorised = True


class EverySeven(pmsim.Trigger):
    def due(self, unit):
        return unit.last_ended + 7


class EverySevenArrays(EverySeven):
    vectorised = True


@pytest.mark.parametrize("sampler", ["inversion", "thinning"])
@pytest.mark.parametrize(
    ("intensity", "expected"), [(Seasonal(), 7 - math.cos(6)), (RateOnly(), 9 * (1 - 3 * math.exp(-2)))]
)
def test_an_intensity(intensity, expected, sampler):
    result = pmsim.run(scenario(intensity, 6, sampler=sampler), replications=150, jobs=1)
    assert result.engine == "batch"
    assert_agrees(result["failures"], expected)


@pytest.mark.parametrize("fleet", [{}, {"units": 3, "crews": 1}])
@pytest.mark.parametrize(
    ("intensity", "effect", "when"), [(Rising(), Halve(), EverySeven()), (WEIBULL, HalveArrays(), EverySevenArrays())]
)
def test_own_classes_give_the_history_of_the_built_in_ones(intensity, effect, when, fleet):
    def case(intensity, effect, when):
        pm = {"when": when, "effect": effect, "duration": 0.5}
        return scenario(intensity, 30, repair={"duration": 1}, maintenance=[pm], fleet=fleet)

    own = case(intensity, effect, when)
    built_in = totals(case(WEIBULL, pmsim.Kijima2(q=0.5), every(7, clock="since_last")), "batch", 20)
    assert ("vectorised" in backends_for(own)) == (effect.vectorised and not fleet)
    for backend in backends_for(own):
        assert_same_totals(totals_on(backend, own, 20), built_in)
    assert pmsim.run(own, replications=20, jobs=2)["failures"].mean == pytest.approx(built_in["failures"].mean())


class Nosy(pmsim.Trigger):
    """It reports what it sees after the second job."""

    def due(self, unit):
        if len(unit.history) == 2:
            unit.memory["asked"] = unit.memory.get("asked", 0) + 1
            names = ("now", "born", "turns", "last_ended", "uptime", "failures", "last_failure", "age", "intensity")
            SEEN.update({name: getattr(unit, name) for name in names}, asked=unit.memory["asked"])
        return 1.0 if unit.turns == 0 else math.inf


SEEN = {}


@pytest.mark.parametrize("backend", ["event_loop", "simpy"])
def test_what_a_trigger_sees(backend):
    """A PM from 1 to 3 halves the age. The unit then fails at age 3, at 5.5, and is back at 6.5 with age 1.5."""
    job = {"effect": pmsim.Kijima2(q=0.5)}
    pm = {"when": Nosy(), "duration": 2, **job}
    totals_on(backend, scenario(fails_once_at(3), 7, repair={"duration": 1, **job}, maintenance=[pm]), 2)
    expected = {"now": 6.5, "born": 0, "turns": 1, "last_ended": 3, "uptime": 2.5, "failures": 1, "last_failure": 5.5}
    assert pytest.approx(expected | {"age": 1.5, "intensity": 0, "asked": 1}) == SEEN


class AfterThreeFailures(pmsim.Trigger):
    def due(self, unit):
        return unit.now if sum(event.event == "failure" for event in unit.history) >= 3 else math.inf


@pytest.mark.parametrize("engine", ENGINES)
def test_a_trigger_that_reads_the_history_may_end_a_cycle(engine):
    """Three failures at a rate of 0.5 take 6 on average."""
    replacement = {"when": AfterThreeFailures()}
    case = scenario({"kind": "constant", "rate": 0.5}, "cycle", replacement=replacement, run={"max_events": 500})
    result = pmsim.run(case, replications=300, engine=engine)
    assert result["failures"].mean == 3
    assert_agrees(result["length"], 6)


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
    ("case", "message"),
    [
        (scenario(TooLow(), sampler="thinning"), "rose above the bound"),
        (scenario(maintenance=[{"when": Lost()}]), r"maintenance.pm.when: due\(\) returned nan"),
        (scenario(repair={"effect": Negative()}), "failure.repair.effect: apply"),
    ],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_what_own_code_returns_is_checked(case, engine, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.run(case, engine=engine, replications=5)
