import math
import subprocess
import sys

import numpy as np
import pytest

import pmsim
from tests.helpers import ENGINES, SIGMAS, assert_agrees, every, scenario, totals


def test_the_causes_add_up_to_the_cost():
    result = pmsim.run(pmsim.example("offshore_turbines"), replications=100)
    assert {"failure.gearbox.major", "maintenance.service", "downtime", "holding"} < result.cost_by_cause.keys()
    assert sum(part.mean for part in result.cost_by_cause.values()) == pytest.approx(result["cost"].mean)
    parts = [result[f"downtime_{part}"].mean for part in ("delay", "spare", "crew", "work")]
    assert min(parts) > 0
    assert sum(parts) == pytest.approx((1 - result["availability"].mean) * 12 * 3650)


@pytest.mark.parametrize("engine", ENGINES)
def test_curves_over_time(engine):
    case = scenario(horizon=20, major={"probability": 0.25, "then": "end"}, fleet={"units": 2})
    curves = pmsim.run(case, engine=engine, replications=1500).curves
    for index in (15, 30, 50):
        survival = math.exp(-0.25 * (curves.times[index] / 10) ** 2)
        assert_agrees(curves.survival[index], survival)
        assert_agrees(curves.availability[index], survival)
        assert_agrees(curves.failures[index], 2 * 4 * (1 - survival))


def test_the_curves_and_the_system_availability_of_a_fleet_are_the_same_on_both_engines():
    case = scenario(
        horizon=40,
        repair={"duration": {"kind": "exponential", "mean": 2}},
        major={"probability": 0.1},
        fleet={"units": 4, "crews": 2, "required_up": 3},
    )
    batch, simpy = (pmsim.run(case, engine=engine, replications=60).to_dict() for engine in ENGINES)
    for name in ("failures", "availability", "survival"):
        np.testing.assert_allclose(batch["curves"][name]["mean"], simpy["curves"][name]["mean"])
    assert batch["metrics"]["system_availability"] == pytest.approx(simpy["metrics"]["system_availability"])


def test_precision_stops_soon_after_it_is_reached():
    result = pmsim.run(pmsim.example("transformer"), precision=0.005)
    assert 0.0035 < result["cost"].relative_half_width <= 0.005
    assert not result.notes


def test_precision_says_when_the_cap_came_first():
    result = pmsim.run(pmsim.example("transformer"), precision=0.0001, replications=1000)
    assert (result.replications, "was not reached" in result.notes[0]) == (1000, True)


def test_a_trace_is_that_replication_of_the_run():
    case = pmsim.example("leased_equipment")
    events = pmsim.trace(case, 7).events
    assert sum(event.cost + event.penalty for event in events) == pytest.approx(totals(case, "batch", 8)["cost"][7])


def test_one_replication_has_no_error_and_prints_no_nan():
    result = pmsim.run(scenario(repair={"cost": 1}, maintenance=[{"when": every(10)}]), replications=1)
    assert result.to_dict()["metrics"]["failures"]["se"] is None
    assert "nan" not in str(result).lower().split()


def test_a_result_in_a_notebook_and_as_a_frame():
    result = pmsim.run(scenario(), replications=500)
    assert "<table>" in result._repr_html_()
    frame = result.to_frame().set_index("metric")
    assert abs(frame.loc["failures", "mean"] - 100) < SIGMAS * frame.loc["failures", "se"]


def test_a_run_imports_neither_pandas_nor_matplotlib():
    code = (
        "import pmsim, sys; print(pmsim.run(pmsim.example('transformer'), replications=99)); assert not {'pandas',"
        " 'matplotlib'} & {*sys.modules}"
    )
    assert "Metrics" in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout


def test_a_misspelt_argument_is_not_ignored():
    with pytest.raises(TypeError, match="Did you mean 'replications'"):
        pmsim.run(scenario(), replicatons=5)
