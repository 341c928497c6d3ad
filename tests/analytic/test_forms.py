"""The closed forms and the engines, which share no counting, agree on whatever a form accepts."""

import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import every, scenario
from tests.simulation.test_same_history import EXAMPLES
from tests.strategies import scenarios

EXPONENTIAL = {"kind": "exponential", "mean": 1.5}
LOGNORMAL = {"kind": "lognormal", "mean": 0.8, "sigma": 0.7}
CONSTANT = {"kind": "constant", "rate": 0.1}
PENALTY = {"limit": 1, "cost": 4}
DOWNTIME = {"downtime_rate": 2}
COVERED = {
    "minimal repair on a fixed schedule": [
        scenario(
            horizon="cycle",
            repair={"cost": {"fixed": 1, "per_age": 0.2, "per_time": 0.1}},
            major={"probability": {"ages": [2, 12], "probabilities": [0, 0.7]}, "cost": 9, "duration": LOGNORMAL},
            maintenance=[{"when": {"kind": "at_reliability", "level": 0.7}, "effect": {"kind": "kijima2", "q": 0.6}}],
            replacement={"when": every(17), "cost": 3, "delay": EXPONENTIAL},
            costs=DOWNTIME | {"discount_rate": 0.05},
        ),
        scenario(
            horizon=20,
            prior={"scale": {"kind": "uniform", "low": 5, "high": 15}},
            major={"probability": 0.2, "then": "end"},
            costs=DOWNTIME,
            fleet={"units": 2, "initial_age": [0, 4]},
        ),
        scenario(
            horizon=20,
            repair={"delay": EXPONENTIAL, "duration": LOGNORMAL, "penalty": PENALTY},
            run={"ignore_durations": True},
        ),
    ],
    "renewal or Kijima I integral equation": [
        scenario(
            horizon=40,
            major={"probability": 1, "cost": 5},
            replacement={"when": every(12, clock="calendar"), "cost": 1},
            costs={"discount_rate": 0.03},
        ),
        scenario(
            horizon="cycle",
            repair={"effect": {"kind": "kijima1", "q": 0.3}, "cost": 1},
            maintenance=[{"when": every(15)}],
            replacement={"when": every(40)},
        ),
    ],
    "minimal repair that takes time": [
        scenario(
            horizon=30,
            repair={"delay": 0.3, "duration": LOGNORMAL, "penalty": PENALTY},
            costs=DOWNTIME,
            fleet={"units": 2, "initial_age": 3},
        ),
        scenario(horizon=30, repair={"duration": 1.3, "cost": 1}),
        scenario(
            horizon="cycle",
            repair={"duration": EXPONENTIAL, "penalty": PENALTY},
            replacement={"when": every(25), "if_down": "preempt", "duration": 2, "cost": 1},
            costs=DOWNTIME,
        ),
    ],
    "alternating renewal": [
        scenario(horizon=50, repair={"effect": "perfect", "duration": LOGNORMAL, "delay": 2, "cost": 1}, costs=DOWNTIME)
    ],
    "machine-repair queue": [
        scenario(
            CONSTANT,
            60,
            repair={"duration": EXPONENTIAL, "cost": 1},
            fleet={"units": 8, "crews": 2, "required_up": 7},
            costs=DOWNTIME | {"discount_rate": 0.02},
        )
    ],
    "one-for-one spares": [
        scenario(
            CONSTANT,
            25,
            major={"probability": 1, "cost": 1},
            fleet={"units": 6, "required_up": 6, "spares": {"stock": 2, "lead_time": EXPONENTIAL, "holding_rate": 0.5}},
            costs={"discount_rate": 0.02},
        )
    ],
}


@pytest.mark.parametrize(("form", "case"), [(form, case) for form, cases in COVERED.items() for case in cases])
def test_each_form_agrees_with_simulation_in_every_metric(form, case):
    checks = pmsim.validate(case, replications=120_000, jobs=1).checks
    assert all(
        check.verdict == "agrees" or (check.verdict == "inconclusive" and check.metric == "mission_success")
        for check in checks
    )
    assert {check.source for check in checks if check.metric in ("cost", "failures")} == {form}


@settings(max_examples=EXAMPLES // 2)
@given(scenarios(), st.integers(0, 10**6))
def test_any_fixed_schedule_under_minimal_repair(case, seed):
    changes = {f"failure.{mode.name}.repair.effect": "minimal" for mode in case.modes}
    changes |= {f"failure.{mode.name}.sampler": "inversion" for mode in case.modes}
    changes |= {f"{path}.late": 0 for path, job in case.jobs().items() if hasattr(job, "late")}
    case = case.with_values(changes | {"run.ignore_durations": True, "fleet.spares": None})
    try:
        pmsim.run(case, replications=4)
        assume("failures" in exact_values(case).values)
        result = pmsim.validate(case, replications=3000, seed=seed, false_alarm=1e-6, jobs=1)
    except pmsim.InputError:
        reject()
    assert result.passed, result


def test_a_prior_whose_expectation_is_infinite_is_declined():
    found = exact_values(scenario(prior={"scale": {"kind": "exponential", "mean": 10}}))
    assert "may be infinite" in found.reasons["minimal repair on a fixed schedule"]


def test_a_repair_that_changes_no_age_still_changes_what_kijima_1_removes():
    tasks = [{"when": every(10), "effect": {"kind": "kijima1", "q": 0}}]
    assert exact_values(scenario(maintenance=tasks)).values["failures"] == pytest.approx(10)
    assert not exact_values(scenario(maintenance=tasks, repair={"effect": {"kind": "kijima2", "q": 1}})).values
