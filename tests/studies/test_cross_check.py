"""The cross-check against the plain estimate overrules a variance-reduced estimate that is wrong, and no other."""

import math
from dataclasses import replace

import pytest

import pmsim
from pmsim.results.cross_check import disagree
from pmsim.results.estimates import Estimate
from pmsim.simulation.runner import blocks
from pmsim.simulation.variance_reduction import conditional_estimator, pfd_estimator
from tests.helpers import assert_agrees, every, plant, scenario

WEAR = {"kind": "power_law", "shape": 2, "scale": 10}
MACHINE = scenario(WEAR, 30, repair={"cost": 10}, major={"probability": 0.01, "cost": 100})
VALVE = {"name": "valve", "failure": {"hidden": True, "intensity": {"kind": "constant", "rate": 0.01}}}
SAFETY = plant([VALVE | {"inspection": {"when": every(10), "online": True}}], system={"series": ["valve"]})
OVERRULED = "further apart than chance allows, so the plain estimates are given"


def run(case, **options):
    return pmsim.run(case, **{"replications": 2000, "jobs": 1, "curves": False} | options)


def test_two_estimates_disagree_beyond_two_half_widths():
    plain = Estimate(100, 2, 97, 104)
    sharper = [Estimate.exact(value) for value in (93.9, 94.1, 107.9, 108.1)]
    assert [disagree(each, plain) for each in sharper] == [True, False, False, True]
    assert [disagree(each, plain, unseen_rise=5) for each in sharper] == [True, False, False, False]
    assert not disagree(Estimate(109.9, 1, 106.9, 111), plain)


def test_a_mode_that_never_fails_is_no_control():
    """The bearing is due to fail in one replication of 15,000."""
    time = {"kind": "lognormal", "mean": 24, "sigma": 0.5}
    seal = {"name": "seal", "intensity": {"kind": "weibull", "shape": 2, "scale": 1500}}
    bearing = {"name": "bearing", "intensity": {"kind": "lognormal", "mean": 40_000, "sigma": 0.4}}
    seal["repair"] = {"effect": "perfect", "cost": 900, "duration": time}
    bearing["repair"] = {"effect": "perfect", "cost": 3000, "duration": 48}
    case = scenario(horizon=8000, failure=[seal, bearing], costs={"downtime_rate": 50})
    result = run(case, estimator="control", replications=4000)
    assert_agrees(result["cost"], 11_662.5)
    assert OVERRULED not in result.conclusion


def test_a_control_whose_mean_is_not_zero_is_overruled(monkeypatch):
    correct = blocks.control_variates
    monkeypatch.setattr(
        blocks, "control_variates", lambda *given: {name: each + 1 for name, each in correct(*given).items()}
    )
    result = run(MACHINE, estimator="control")
    assert result.metrics == run(MACHINE).metrics
    assert "For cost, the 'control' estimator gave" in result.conclusion
    assert "Control variates" not in str(result)


def test_a_wrong_expectation_is_overruled(monkeypatch):
    correct = conditional_estimator.changes_by_event
    monkeypatch.setattr(
        conditional_estimator,
        "changes_by_event",
        lambda *given: {name: each - 10 for name, each in correct(*given).items()},
    )
    result, plain = run(MACHINE, estimator="conditional"), run(MACHINE)
    for name in ("cost", "failures", "major_failures", "mission_success"):
        assert vars(result[name]) == pytest.approx(vars(plain[name]))
    assert result.cost_by_cause["failure.repair"].mean == pytest.approx(plain.cost_by_cause["failure.repair"].mean)
    assert OVERRULED in result.conclusion


def test_a_wrong_pfd_is_overruled_in_every_study(monkeypatch):
    def a_tenth(*given):
        found = pfd_estimator.weighted_run(*given)
        return replace(found, pfd=found.pfd / 10)

    monkeypatch.setattr("pmsim.simulation.runner.blocks.weighted_run", a_tenth)
    exact = 1 + math.expm1(-0.1) / 0.1
    result = run(SAFETY, curves=True)
    assert_agrees(result["pfd_avg"], exact)
    assert_agrees(result["system_availability"], 1 - exact)
    assert result.pfd_curve is None
    oftener = SAFETY.with_values({"name": "oftener", "equipment.valve.inspection.inspection.when.interval": 5})
    assert OVERRULED in str(pmsim.compare([SAFETY, oftener], replications=2000, jobs=1))


@pytest.mark.parametrize("seed", range(5))
def test_an_expectation_is_not_overruled_for_knowing_of_a_heavy_tail(seed):
    case = scenario(WEAR, 30, repair={"cost": {"kind": "lognormal", "mean": 10, "sigma": 4.5}})
    assert run(case, estimator="conditional", replications=200, seed=seed)["cost"].mean == pytest.approx(90)
