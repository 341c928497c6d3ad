"""Every study on a plant whose answers are known.

A line that halts while any of it is down is up for 1/(1 + Σλm) of the time, and each part stops it λ times per unit of
up-time.
"""

import json
import re

import numpy as np
import pytest

import pmsim
from pmsim.results.moments import Moments
from tests.helpers import NEVER, WEIBULL, assert_agrees, markov_part, part, plant, scenario

LINE = plant(
    [markov_part("press", 0.02, 5), markov_part("oven", 0.05, 0.5, downtime_rate=2)],
    20_000,
    system={"series": ["press", "oven"], "when_down": "stop"},
    costs={"system_downtime_rate": 10, "stop_cost": 3},
    run={"replications": 400},
)
UP = 1 / 1.125
PRESS_RATE = "equipment.press.failure.intensity.rate"


def test_each_equipments_own_results_and_criticality():
    result, uptime = pmsim.run(LINE), 20_000 * UP
    press, oven = (json.loads(result.to_json())["equipment"][name] for name in ("press", "oven"))
    assert_agrees(result.equipment["press"]["failures"], 0.02 * uptime)
    assert_agrees(result.equipment["oven"]["cost"], 2 * 0.025 * uptime)
    assert_agrees(result.equipment["oven"]["availability"], 1 - 0.025 * UP)
    assert_agrees(result.equipment["press"]["system_cost"], (3 * 0.02 + 10 * 0.1) * uptime)
    assert_agrees(result.criticality["press"]["stops"], 2 / 7)
    assert_agrees(result.criticality["press"]["downtime"], 0.8)
    assert press["criticality"]["stops"]["mean"] + oven["criticality"]["stops"]["mean"] == pytest.approx(1)
    assert re.search(r"The press causes (79|80)\S*% of the system's downtime \(95% interval .*\), more", str(result))
    assert "cannot tell" not in str(result)


def test_identical_equipment_is_not_told_apart():
    pair = plant([markov_part(name, 0.02, 5) for name in "ab"], 2000, system={"series": ["a", "b"]})
    assert "but this run cannot tell whether the" in str(pmsim.run(pair, replications=200))


def test_a_details_error_is_what_it_would_be_with_every_covariance():
    x, y = np.random.default_rng(1).random((2, 50))
    halves = [{"0/of/equipment.a.x": (x + y)[rows], "0/y": y[rows]} for rows in (slice(20), slice(20, 50))]
    moments = Moments.of(halves[0]) + Moments.of(halves[1])
    assert moments.names == ("0/y", "0/of/equipment.a.x")
    assert moments.standard_error(np.array([-3.0, 1.0])) == pytest.approx(np.std(x - 2 * y, ddof=1) / 50**0.5)


def test_a_sweep_and_a_comparison_show_the_systems_availability():
    swept = pmsim.sweep(LINE, {PRESS_RATE: [0.02, 0.04]})
    assert_agrees(swept.points[1].metrics["system_availability"], 1 / 1.225)
    compared = pmsim.compare([LINE.with_values({PRESS_RATE: 0.04, "name": "worse"}), LINE])
    assert_agrees(compared.differences[0].difference, 20_000 * (2.57 / 1.225 - 1.51 * UP))
    assert "system_availability" in str(swept)
    assert "system_availability" in str(compared)


def test_repair_time_scales_every_equipment():
    study = pmsim.repair_time(LINE, scales=[2], replications=400)
    assert_agrees(study.steps[-1].availability, 1 / 1.25)
    assert_agrees(study.steps[-1].contrasts["failures"].relative, 0.25)


def test_a_stress_test_holds_the_system_to_its_availability():
    """The units are up 94% of the time, and the system 89%."""
    table = {"only_listed": True, "inputs": {"costs.stop_cost": [2, 4]}, "availability": 0.92, "samples": 32}
    result = pmsim.stress(LINE.with_values({"stress": table}), replications=20, regret=False)
    assert result.base.availability.mean == pytest.approx(UP, rel=1e-3)
    assert result.uncertainty.outlooks["scenario"].below_availability.mean == 1
    assert "The chance of a system availability under 0.92" in str(result)


def test_a_large_plants_stress_test_says_what_it_spared():
    parts = [part(f"e{n}", {"kind": "constant", "rate": 0.1}, repair={"cost": 2**n}) for n in range(8)]
    result = pmsim.stress(plant(parts, stress={"samples": 32}), replications=10, regret=False)
    assert {each.path.split(".")[1] for each in result.inputs} == {f"e{n}" for n in range(2, 8)}
    assert "not the other 2" in str(result)


def test_optimize_counts_the_price_of_a_stop():
    """Over 100, n − 1 PMs leave 100/n failures. With a stop at 9 the cost is 10(n − 1) + 1000/n, least at n = 10."""
    pm = {"when": {"kind": "periodic", "interval": 30}, "cost": 1}
    pump = part("pump", WEIBULL, repair={"effect": "minimal", "cost": 1}, maintenance=[pm])
    path = "equipment.pump.maintenance.pm.when.interval"
    case = plant([pump], system={"series": "pump"}, costs={"stop_cost": 9})
    best = pmsim.optimize(case, {path: (3, 40)}, replications=2500)
    assert best.objective.mean == pytest.approx(190, rel=0.01)
    assert 9 < best.best[path] < 11.2


def test_a_checkpoint_and_two_cores_give_the_same_bits(tmp_path):
    def stop_halfway(share):
        if share > 0.5:
            raise KeyboardInterrupt

    case, path = LINE.with_values({"run.replications": 2000}), tmp_path / "state.json"
    with pytest.raises(pmsim.Interrupted):
        pmsim.run(case, checkpoint=path, jobs=1, progress=stop_halfway)
    assert pmsim.run(case, checkpoint=path, jobs=2).to_json() == pmsim.run(case, jobs=1).to_json()


@pytest.mark.parametrize(
    ("name", "subject"),
    [
        ("feed pump", "The feed pump"),
        ("pumps", "The equipment 'pumps'"),
        ("the press", "The equipment 'the press'"),
        ("P-101", "The equipment 'P-101'"),
    ],
)
def test_any_name_can_be_the_subject_of_the_sentence(name, subject):
    line = plant([markov_part(name, 0.1, 5), markov_part("b", 0.01, 1)], system={"series": [name, "b"]})
    assert f"{subject} causes " in pmsim.run(line, replications=20).conclusion


def test_a_fleet_that_needs_some_of_its_units_is_told_the_systems_availability():
    # One unit is down from 50 to 60 and the other from 90 to the horizon, of which the system needs both.
    fleet = {"units": 2, "required_up": 2, "initial_age": [40, 0]}
    case = scenario(NEVER, fleet=fleet, maintenance=[{"when": {"kind": "at_age", "age": 90}, "duration": 10}])
    said = pmsim.run(case, replications=2).conclusion
    assert "The units' availability is 0.9. The system, which needs 2 of them, has an availability of 0.8." in said
