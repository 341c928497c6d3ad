import csv
import io
import math
from dataclasses import replace

import pytest

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.repair_time.result import Limit
from pmsim.studies.repair_time.study import with_times_scaled
from tests.helpers import NEVER, assert_agrees, every, scenario

CASE = scenario(horizon=30, repair={"cost": 4}, maintenance=[{"when": every(5), "cost": 1}])
INTERVAL = "maintenance.pm.when.interval"


def test_every_point_has_its_closed_form_and_the_same_random_numbers():
    result = pmsim.sweep(CASE, {INTERVAL: [5, 10], "failure.repair.cost": [4, 8]})
    assert [point.exact["cost"] for point in result.points] == pytest.approx([11, 17, 14, 26])
    for point in result.points:
        assert_agrees(point.metrics["cost"], point.exact["cost"])
    assert result.points[0].metrics["failures"] == result.points[1].metrics["failures"]
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert (len(rows), rows[3][INTERVAL], float(rows[3]["cost_exact"])) == (4, "10", pytest.approx(26))


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "one or two"),
        ({INTERVAL: []}, "no values"),
        ({INTERVAL: [5, 0]}, "must be above 0"),
        ({INTERVAL: range(1, 10**9)}, "limit of 2,500"),
        ({"run.seed": [1, 2]}, "cannot be varied"),
    ],
)
def test_what_cannot_be_swept(vary, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.sweep(CASE, vary)


def test_the_repair_time_limit_is_where_the_exact_error_reaches_the_tolerance():
    """At rate 1, repairs of mean r leave about 1/(1 + r) of the failures, so the instant answer is r too high."""
    case = scenario(
        {"kind": "constant", "rate": 1}, 200, repair={"cost": 1, "duration": {"kind": "exponential", "mean": 0.3}}
    )
    study = pmsim.repair_time(case, replications=3000)
    limit = study.limits["cost"]
    assert abs(limit.value - 0.05) < 2.3 * (limit.high - limit.low) / 2 + 2e-5
    assert f"the closed form is within 5% while the mean repair is under {limit.value:.3g} " in study.conclusion
    assert_agrees(study.as_given.availability, 1 / 1.3 + 0.3**2 / 1.3**2 / 200)
    assert study.steps[0].contrasts["cost"].relative.mean == 0


def test_ctrl_c_keeps_the_repair_times_measured_so_far(monkeypatch):
    case = scenario({"kind": "constant", "rate": 1}, 20, repair={"cost": 1, "duration": 0.3})
    options = {"scales": [1, 2, 3, 4], "replications": 50}
    whole, attempt = pmsim.repair_time(case, **options), Runner.attempt

    def interrupted(runner, requests, **more):
        if any(each.scenarios[-1].value_at("failure.repair.duration") > 1 for each in requests):
            raise KeyboardInterrupt
        return attempt(runner, requests, **more)

    monkeypatch.setattr(Runner, "attempt", interrupted)
    with pytest.raises(pmsim.Interrupted) as stop:
        pmsim.repair_time(case, **options)
    partial = stop.value.partial
    assert partial.rows() == whole.rows()[:3]
    assert (partial.to_dict()["partial"], whole.partial) == (True, False)
    assert "from the 3 repair times measured so far" in partial.conclusion


def test_scaling_reaches_every_time_and_keeps_the_penalty_in_the_instant_answer():
    doubled = with_times_scaled(pmsim.example("offshore_turbines"), 2)
    assert [
        doubled.value_at(path)
        for path in ("fleet.spares.lead_time.mean", "failure.gearbox.major.delay.mean", "maintenance.service.duration")
    ] == [480, 90, 4]
    study = pmsim.repair_time(pmsim.example("yeh_lease"), scales=[1], replications=20_000)
    assert_agrees(study.as_given.contrasts["cost"].first, 1428.5656)


def test_how_far_the_optimum_moves():
    case = scenario(
        horizon="cycle",
        major={"probability": 1, "cost": 2, "duration": 1},
        replacement={"when": every(5), "cost": 1},
        costs={"downtime_rate": 3},
    )
    instant, real = pmsim.repair_time(
        case, scales=[1], vary={"replacement.when.interval": (1, 40)}, replications=2000
    ).shifts[::2]
    best = pmsim.optimize(case, {"replacement.when.interval": (1, 40)})
    assert instant.best["replacement.when.interval"] == pytest.approx(10.908, abs=1e-3)
    assert real.best == pytest.approx(best.best)
    assert real.keeping.difference.mean > 0.1 * best.objective.mean


def test_a_sweep_names_its_best_point_with_all_its_digits():
    case = scenario(NEVER, 100, maintenance=[{"when": every(10), "cost": 3, "duration": 1}])
    vary = {INTERVAL: [10, 100 / 3, 20]}
    cheapest, most_up = (pmsim.sweep(case, vary, replications=2, metric=name) for name in ("cost", "availability"))
    assert cheapest.conclusion == "Of the 3 points, pm.interval = 33.333333333333336 has the lowest cost, 6."
    assert most_up.conclusion.endswith("33.333333333333336 has the highest availability, 0.98.")
    assert (cheapest.partial, cheapest.paths, cheapest.rows()[0]["cost_se"]) == (False, (INTERVAL,), 0)
    assert "differ in the number of units" in pmsim.sweep(case, {"fleet.units": [1, 2]}, replications=2).conclusion
    assert not pmsim.sweep(case, {"costs.downtime_rate": [1, 2]}, replications=2).warnings
    with pytest.raises(pmsim.InputError, match="has no 'crew_wait'"):
        pmsim.sweep(case, vary, replications=2, metric="crew_wait")


def test_an_interrupted_sweep_has_the_points_that_were_finished():
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(pmsim.Interrupted) as stopped:
        pmsim.sweep(CASE, {INTERVAL: [5, 6, 7]}, replications=50, progress=stop)
    partial = stopped.value.partial
    assert (partial.partial, len(partial.points), "with 2 of 3 points" in partial.notes[0]) == (True, 2, True)


STOPPAGES = scenario(
    NEVER, 100, maintenance=[{"when": every(10), "cost": 1, "duration": 0.5}], costs={"downtime_rate": 1}, time_unit="h"
)
"""Nine PMs of length d cost 9·(1 + d), so the instant answer is d/(1 + d) too low: 5% at d = 1/19."""


def test_the_repair_time_studys_conclusion():
    study = pmsim.repair_time(STOPPAGES, replications=2)
    assert study.limits["cost"].value == pytest.approx(1 / 19, rel=2e-4)
    assert study.conclusion == (
        "In cost, the closed form is within 5% while the mean repair is under 0.0526 h (95% interval 0.0526 to 0.0526"
        " h). In failures, the closed form is within 5% for every mean repair tried, up to 0.5 h. As given, with a mean"
        " repair of 0.5 h, it puts cost 33% too low."
    )
    scales = [step.scale for step in study.steps]
    assert scales == pytest.approx([0.049 * k for k in (0, 1, 2, 2.25, 2.5, 2.75, 3, 4, 5, 6, 7, 8)] + [1])
    last = study.rows()[-1]
    assert [last[key] for key in ("mean_repair", "cost_instant", "cost", "availability")] == [0.5, 9, 13.5, 0.955]
    assert (study.job, study.notes, study.shifts) == ("maintenance.pm", (), ())


@pytest.mark.parametrize("scales", [None, [1, 2]])
@pytest.mark.parametrize(
    ("repair", "error"), [({"duration": 0.3}, -1), ({"duration": 0.3, "cost": {"per_duration": 3}}, -0.25), ({}, -1)]
)
def test_where_only_time_is_priced_the_instant_answer_is_wrong_at_any_repair_time(repair, error, scales):
    """An hour down costs 1, and its work 3 if that is priced, which the instant answer does count."""
    case = scenario({"kind": "constant", "rate": 0.01}, 1000, repair=repair, costs={"downtime_rate": 1})
    study = pmsim.repair_time(case, scales=scales, replications=300)
    assert vars(study.limits["cost"]) == {"value": 0, "low": 0, "high": 0}
    assert "is off by over 5% at any repair time, however short: only time is priced" in study.conclusion
    assert study.steps[1].mean_repair > 0.01
    first = study.steps[1].contrasts["cost"].relative
    # The instant unit is never down, so it fails more often, by the rate times the mean repair.
    assert_agrees(first, (1 + error) * (1 + 0.01 * study.steps[1].mean_repair) - 1)


def test_a_scenario_without_times_gets_them_on_its_repairs():
    for changes, job in (({}, "failure.repair"), ({"failure.major.probability": 1}, "failure.major")):
        study = pmsim.repair_time(CASE.with_values(changes), scales=[2], replications=200)
        assert (study.job, study.as_given, [step.mean_repair for step in study.steps]) == (job, None, [0, 2])
        assert "gives no times" in study.notes[0]
    spares = CASE.with_values({"fleet.spares": {"stock": 1, "lead_time": 3}})
    assert pmsim.repair_time(spares, scales=[2], replications=2).steps[-1].mean_repair == 6


def test_a_limit_that_the_run_is_too_short_to_place():
    study = pmsim.repair_time(STOPPAGES, scales=[2], replications=2)
    open_ended = replace(
        study, limits={"cost": Limit(0.5, 0.25, math.inf), "failures": Limit(math.inf, 0.75, math.inf)}
    )
    assert "under 0.5 h (95% interval 0.25 to beyond the range tried)" in open_ended.conclusion
    assert "up to 1 h, though the run is too short to be sure beyond 0.75 h." in open_ended.conclusion


def test_what_it_costs_to_keep_the_instant_policy():
    """A replacement of length d makes the rate (T²/100 + 4 + 10·d)/(T + d); at d = 0.5 it is least at T = 29.504."""
    replacement = {"when": every(20), "cost": 4, "duration": 0.5}
    case = scenario(horizon="cycle", repair={"cost": 1}, replacement=replacement, costs={"downtime_rate": 10})
    study = pmsim.repair_time(case, scales=[0.01, 2], vary={"replacement.when.interval": (5, 60)}, replications=200)
    assert [shift.mean_repair for shift in study.shifts] == pytest.approx([0, study.limits["cost_rate"].value, 0.5, 1])
    assert study.conclusion.endswith(
        "At a mean repair of 0.5 the best policy moves from replacement.interval = 20 to replacement.interval ="
        " 29.5042; keeping the first costs 7.47% more."
    )
    assert study.to_dict()["optima"][2]["objective"]["mean"] == pytest.approx(0.590083, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 0},
        {"tolerance": 1},
        {"scales": []},
        {"scales": [0]},
        {"scales": [-0.5, 1]},
        {"scales": [1] * 201},
        {"scales": [1e12]},
    ],
)
def test_bad_repair_time_requests(options):
    with pytest.raises(pmsim.InputError, match="must"):
        pmsim.repair_time(STOPPAGES, **options)


@pytest.mark.parametrize(
    "priced", [{"cost": {"fixed": 1, "per_duration": 3}}, {"cost": 1, "penalty": {"limit": 0.5, "cost": 3}}]
)
def test_the_instant_policy_that_is_kept_still_pays_for_the_times(priced):
    """A repair of length 1 costs 4 in place of 1, so the instant optimum is 10 and not 20."""
    replacement = {"when": every(20), "cost": 4, "if_down": "preempt"}
    case = scenario(horizon="cycle", repair={"duration": 1, **priced}, replacement=replacement)
    study = pmsim.repair_time(case, scales=[1], vary={"replacement.when.interval": (5, 25)}, replications=20)
    kept = exact_values(case.with_values({"replacement.when.interval": 10})).values["cost_rate"]
    assert study.shifts[0].best == {"replacement.when.interval": 20}
    assert (study.shifts[-1].scale, study.shifts[-1].keeping.first.mean) == (1, pytest.approx(kept))


def test_a_sweep_features_the_cost_if_its_last_point_has_one():
    assert pmsim.sweep(scenario(), {"failure.repair.cost": [0, 0, 1]}, replications=2).metric == "cost"
    result = pmsim.sweep(CASE, {INTERVAL: [5]}, replications=2)
    (point,) = result.to_dict()["points"]
    assert (point["values"], point["replications"], point["metrics"]["maintenances"]["mean"]) == ({INTERVAL: 5}, 2, 5)


def test_without_times_of_its_own_the_conclusion_speaks_of_the_longest_tried():
    case = scenario(
        horizon="cycle", repair={"cost": 1}, replacement={"when": every(20), "cost": 4, "if_down": "preempt"}
    )
    study = pmsim.repair_time(case, scales=[0.001], vary={"replacement.when.interval": (10, 30)}, replications=20)
    assert [shift.scale for shift in study.shifts] == [0, 0.0005, 0.001]
    assert "At a mean repair of 0.001 the best policy moves" in study.conclusion


def test_the_mean_repair_as_given_has_three_digits():
    study = pmsim.repair_time(STOPPAGES.with_values({"maintenance.pm.duration": 0.1234}), scales=[2], replications=2)
    assert "with a mean repair of 0.123 h, it puts cost 11% too low." in study.conclusion
