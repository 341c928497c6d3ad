import csv
import io

import pytest

import pmsim
from pmsim.studies.repair_time.study import with_times_scaled
from tests.helpers import assert_agrees, every, scenario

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
