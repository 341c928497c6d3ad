"""Each effect and trigger does what its traits say, since the rest of pmsim relies on them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.model.policy.effects import effect_traits
from pmsim.model.policy.traits import EffectTraits
from pmsim.model.policy.triggers import trigger_traits
from tests.helpers import NEVER, fails_once_at, scenario, starts
from tests.strategies import effects, triggers

NEW = (0, 1, 0)


def state(wear):
    return wear.age, wear.multiplier, wear.addition


@settings(max_examples=300)
@given(effects, st.floats(0.5, 20), st.floats(0.01, 0.99))
def test_an_effect_does_what_its_traits_say(table, age, chance):
    effect = pmsim.Repair(effect=table).effect
    traits = effect_traits(effect)
    fresh = pmsim.Wear(pmsim.PowerLaw(shape=2, scale=5), age, uptime=age, since_new=age, chance=chance)
    worn = pmsim.Wear(fresh.baseline, age + 3, 1.3, 0.2, uptime=age, since_new=age, chance=chance)
    from_fresh, from_worn = state(effect.apply(fresh)), state(effect.apply(worn))
    assert traits.is_minimal == (from_worn == state(worn)) or 0 < traits.chance_of_renewal < 1
    assert (from_worn == NEW) == (chance < traits.chance_of_renewal)
    assert not traits.all_or_nothing or from_worn in (NEW, state(worn))
    assert not traits.resets_age or from_fresh[0] == 0
    assert not traits.reaches_recent_age_only or from_worn[0] >= 3 - 1e-12
    assert not traits.changes_age_only or from_fresh[1:] == (1, 0)
    assert traits.degradation_kept is None or from_worn[0] == pytest.approx(traits.degradation_kept * worn.age)


def test_a_users_subclass_of_an_effect_inherits_no_guarantee():
    class Botched(pmsim.Perfect):
        def apply(self, wear):
            return wear

    assert effect_traits(Botched()) == EffectTraits()


@settings(max_examples=60)
@given(triggers)
def test_a_trigger_does_what_its_traits_say(when):
    task = {"when": when, "if_down": "preempt"}
    quiet = scenario(NEVER, 40, maintenance=[task])
    traits = trigger_traits(quiet.maintenance[0].when)
    undisturbed = starts(quiet, "batch", "pm")
    if traits.depends_on == "time":
        assert starts(scenario(horizon=40, maintenance=[task]), "batch", "pm") == undisturbed
    if traits.has_fixed_dates:
        outages = scenario(fails_once_at(0.7), 40, repair={"effect": "perfect", "duration": 0.4}, maintenance=[task])
        assert starts(outages, "batch", "pm") == undisturbed
    if traits.has_limited_turns:
        assert starts(quiet.with_values({"run.horizon": 400}), "batch", "pm") == undisturbed
    for key, (low, high) in traits.search_ranges.items():
        assert 0 <= low <= quiet.value_at(f"maintenance.pm.when.{key}") <= high < math.inf
