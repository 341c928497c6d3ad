"""The studies on inspections, crews and parts, against answers worked out by hand."""

import math

import pytest

import pmsim
from tests.helpers import NEVER, assert_agrees, every, scenario


def build(failure, horizon, **tables):
    return pmsim.Scenario.from_dict({"failure": failure, **tables, "run": {"horizon": horizon, "seed": 1}})


HIDDEN = {"hidden": True, "intensity": {"kind": "constant", "rate": 1e-6}}
INTERVAL = "inspection.inspection.when.interval"
ROUTINE = {"when": every(10, clock="calendar"), "effect": "minimal"}


def test_the_best_interval_balances_tests_against_downtime():
    """Over 10,000, n stretches cost n − 1 + 2·10⁸·10⁻⁶/n, which is least at n = 14."""
    case = build(HIDDEN, 10_000, inspection={"when": every(100), "cost": 1}, costs={"downtime_rate": 4})
    best = pmsim.optimize(case, {INTERVAL: (300, 3000)})
    assert best.best[INTERVAL] == pytest.approx(10_000 / 14, rel=1e-4)
    assert best.objective.mean == pytest.approx(13 + 200 / 14, rel=1e-3)


def test_a_limit_on_pfd_is_met_by_simulation():
    """λT/2 is 2e-5 at T = 40."""
    case = build(HIDDEN, 400, inspection={"when": every(100), "cost": 1})
    best = pmsim.optimize(
        case, {INTERVAL: (10, 200)}, constraints=["pfd_avg<=2.1e-5"], method="simulation", replications=300
    )
    assert best.objective.mean == 9


def test_the_best_control_limit():
    """The level gains 1 between inspections, so the last before the limit of 7.5 reads 7."""
    failure = {"degradation": {"shape_rate": 1e5, "rate": 1e6, "limit": 7.5}, "repair": {"cost": 50}}
    task = {"when": {"kind": "found", "inspection": "inspection", "level": 2}, "cost": 1}
    case = build(failure, 705, inspection={"when": every(10)}, maintenance=task)
    best = pmsim.optimize(case, {"maintenance.pm.when.level": (1, 9)}, replications=20)
    assert 6 < best.best["maintenance.pm.when.level"] < 7
    assert best.objective.mean == 10


def test_the_best_crew_count_and_reorder_point():
    """Six jobs of 1 come every 10. With c = 1, 2, 3 or 6 crews they are down for 21, 12, 9 or 6 in all.

    A lead time of 15 has twelve parts on order at once, so that position must be kept.
    """
    tables = {
        "maintenance": ROUTINE | {"duration": 1, "crew": "c", "part": "p"},
        "crew": {"name": "c", "standing_rate": 0.2},
        "part": {"name": "p", "stock": 12, "lead_time": 15, "holding_rate": 0.01},
    }
    case = scenario(NEVER, 205, fleet={"units": 6}, costs={"downtime_rate": 1}, **tables)
    best = pmsim.optimize(case, {"crew.c.count": (1, 6), "part.p.reorder_at": (5, 15)}, replications=5)
    assert best.best == {"crew.c.count": 3, "part.p.reorder_at": 11}


def test_stress_doubts_the_new_inputs_and_has_their_wrong_models():
    tables = {
        "inspection": {"when": every(10, count=1), "online": True},
        "maintenance": {"when": every(20, count=1), "effect": "minimal", "part": "p", "crew": "c"},
        "part": {"name": "p", "stock": 0, "lead_time": 4, "order_cost": 1},
        "crew": {"name": "c", "work_rate": 1},
    }
    failure = {"hidden": True, "intensity": {"kind": "piecewise", "times": [5, 9], "rates": [0, 50, 0]}}
    case = build(
        failure | {"repair": {"effect": "perfect"}}, 30, costs={"downtime_rate": 1}, stress={"samples": 32}, **tables
    )
    result = pmsim.stress(case, replications=400, regret=False)
    paths = {each.path for each in result.inputs}
    assert {"inspection.inspection.detection", "part.p.lead_time", "part.p.order_cost", "crew.c.work_rate"} <= paths
    changes = {each.name: each.change for each in result.wrong_models}
    # A test that misses leaves it down from 10, where a new failure would take it down at 15.
    assert abs(changes["inspections miss more"].mean - 0.25 * 5.02) < 4.5 * changes["inspections miss more"].se


def test_parts_that_come_later():
    tables = {"maintenance": ROUTINE | {"part": "p"}, "part": {"name": "p", "stock": 0, "lead_time": 4}}
    case = scenario(NEVER, 39, costs={"downtime_rate": 1}, stress={"samples": 32}, **tables)
    changes = {each.name: each.change.mean for each in pmsim.stress(case, replications=5, regret=False).wrong_models}
    assert changes["parts come later"] == pytest.approx(3 * 2)
    assert pmsim.repair_time(case, scales=[2], replications=5).steps[-1].availability.mean == pytest.approx(1 - 24 / 39)


def test_the_conclusion_names_the_largest_wait():
    tables = {
        "maintenance": ROUTINE | {"part": "p", "crew": "c", "duration": 1},
        "part": {"name": "p", "stock": 0, "lead_time": 2},
        "crew": {"name": "c", "shift": {"period": 10, "open": [7, 9]}},
    }
    case = scenario(NEVER, **tables)
    assert "The largest wait is for the shift to open, at 62.5% of" in str(pmsim.run(case, replications=2))
    later = case.with_values({"part.p.lead_time": 6})
    assert "The largest wait is for a part, at 75% of" in str(pmsim.run(later, replications=2))


def test_the_mean_time_hidden_and_an_unpriced_functions_conclusion():
    """A failure at the rate λ in an interval T lies hidden for T/(1 − e^(−λT)) − 1/λ."""
    result = pmsim.run(build(HIDDEN, 4e6, inspection={"when": every(1e6)}), replications=4000)
    assert_agrees(result["time_hidden"], 1e6 / (1 - math.exp(-1)) - 1e6)
    assert result.to_dict()["conclusion"].startswith("PFDavg over 4,000,000, the share of time for which a unit is")


def test_a_rare_hidden_failure_is_allowed_for_in_the_cost():
    """It is due 0.1 times in the run, and costs 500 on average."""
    result = pmsim.run(
        build(HIDDEN, 1000, inspection={"when": every(5000)}, costs={"downtime_rate": 1}), replications=100
    )
    assert result["cost"].mean == 0
    assert result["cost"].high > 0.5
    assert "failure.repair was seen 0 times" in str(result)


def test_a_safety_function_resumes_and_shares_cores_to_the_same_bits(tmp_path):
    def stop_halfway(share):
        if share > 0.5:
            raise KeyboardInterrupt

    case, path = pmsim.example("trip_system").with_values({"run.replications": 6000}), tmp_path / "state.json"
    with pytest.raises(pmsim.Interrupted):
        pmsim.run(case, checkpoint=path, jobs=1, progress=stop_halfway)
    assert pmsim.run(case, checkpoint=path, jobs=2).to_json() == pmsim.run(case, jobs=1).to_json()


def test_repair_time_says_when_the_shifts_alone_break_the_instant_answer():
    """Each job waits 7 for its shift, at a cost of 7 beside its own 10."""
    crew = {"name": "c", "shift": {"period": 10, "open": [7, 10]}}
    task = ROUTINE | {"crew": "c", "duration": 1, "cost": 10}
    study = pmsim.repair_time(scenario(NEVER, maintenance=task, crew=crew, costs={"downtime_rate": 1}), replications=5)
    assert [step.scale for step in study.steps] == [index / 4 for index in range(9)]
    assert study.steps[0].contrasts["cost"].relative.mean == pytest.approx(10 / 17 - 1)
    assert "is off by over 5% even with no repair time" in str(study)


def test_one_crew_is_no_bound_to_widen():
    case = scenario(NEVER, repair={"crew": "c"}, crew={"name": "c", "count": 3, "standing_rate": 1})
    assert "wider range" not in str(pmsim.optimize(case, {"crew.c.count": (1, 4)}, replications=5))
    assert "wider range" in str(pmsim.optimize(case, {"crew.c.count": (2, 4)}, replications=5))
