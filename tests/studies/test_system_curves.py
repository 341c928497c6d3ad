"""The system's availability and reliability over time."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import pmsim
from tests.helpers import ENGINES, assert_agrees, every, fails_once_at, markov_part, part, plant, scenario

PAIR = plant([markov_part("pump", 0.1, 4, count=2)], 25, system={"parallel": ["pump"], "need": 1})


def test_a_parallel_pair_follows_its_markov_chain():
    failure, repair = 0.1, 0.25
    curves = pmsim.run(PAIR, replications=3000, jobs=1).system_curves
    # The states are both up and one up. Both down is absorbing, so it is left out.
    rates = np.array([[-2 * failure, 2 * failure], [repair, -failure - repair]])
    for index in (5, 20, 50):
        time = curves.times[index]
        unit_is_down = failure / (failure + repair) * -math.expm1(-(failure + repair) * time)
        assert_agrees(curves.availability[index], 1 - unit_is_down**2)
        assert_agrees(curves.reliability[index], expm(rates * time)[0].sum())
    assert curves.function_reliability == ()


@pytest.mark.parametrize("engine", ENGINES)
def test_the_curves_end_at_and_average_to_the_metrics(engine):
    result = pmsim.run(PAIR, replications=200, engine=engine, jobs=1)
    curves = result.to_dict()["system_curves"]
    assert curves["replications"] == 200
    assert curves["reliability"]["mean"][-1] == pytest.approx(result["system_reliability"].mean)
    assert np.mean(curves["availability_between"]["mean"]) == pytest.approx(result["system_availability"].mean)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_outage_between_two_times_shows_in_the_mean_of_its_step(engine):
    # The times are 0, 2, 4 and so on. The unit is down from 60.5 to 61.
    case = plant([part("screen", fails_once_at(60.5), 0.5)], system={"series": ["screen"]})
    curves = pmsim.run(case, replications=3, engine=engine).system_curves
    assert [point.mean for point in curves.availability] == [1] * 51
    assert [point.mean for point in curves.availability_between] == pytest.approx([1] * 30 + [0.75] + [1] * 19)
    assert [point.mean for point in curves.reliability] == [1] * 31 + [0] * 20


def test_a_hidden_failure_is_a_loss_of_function_at_once_and_a_stop_only_when_it_is_found():
    valve = {
        "name": "valve",
        "failure": {"hidden": True, "intensity": {"kind": "constant", "rate": 0.01}, "repair": {"duration": 1}},
        "inspection": [{"name": "test", "when": every(50, clock="calendar"), "online": True}],
    }
    curves = pmsim.run(plant([valve], system={"series": ["valve"]}), replications=2000, jobs=1).system_curves
    assert_agrees(curves.function_reliability[20], math.exp(-0.4))
    assert_agrees(curves.availability[20], math.exp(-0.4))
    assert curves.reliability[20].mean == 1
    assert_agrees(curves.reliability[30], math.exp(-0.5))


def test_without_a_system_or_when_no_curves_are_wanted_there_are_none():
    assert pmsim.run(scenario(), replications=5).to_dict()["system_curves"] is None
    assert pmsim.run(PAIR, replications=5, curves=False).system_curves is None


def test_a_checkpoint_keeps_the_curves(tmp_path):
    first, again = (pmsim.run(PAIR, replications=300, checkpoint=tmp_path / "run.json", jobs=1) for _ in range(2))
    assert again.system_curves == first.system_curves


def charts_of(result):
    return {panel.get_suptitle(): panel.axes[0] for panel in result.plot().subfigs}


def test_the_page_draws_the_systems_curves_and_not_the_units():
    # One of two pumps is down from 10 to 40, and the other from 21 to 30. The times are 0, 2, 4 and so on.
    pumps = [part("a", fails_once_at(10), 30), part("b", fails_once_at(21), 9)]
    charts = charts_of(pmsim.run(plant(pumps, 100, system={"parallel": ["a", "b"]}), replications=2))
    (availability,) = charts["The system's availability over time"].lines
    (reliability,) = charts["The system's reliability over time"].lines
    assert np.interp([15, 21, 25, 35], *availability.get_data()) == pytest.approx([1, 0.5, 0, 1])
    assert np.interp([20, 22, 100], *reliability.get_data()) == pytest.approx([1, 0, 0])


def test_a_safety_functions_page_has_the_pfd_in_place_of_the_availability_and_calls_its_shares_rough():
    charts = charts_of(pmsim.run(pmsim.example("trip_system"), replications=2000))
    assert {"The chance of failure on demand over time", "The system's reliability over time"} <= charts.keys()
    assert "The system's availability over time" not in charts
    station = charts_of(pmsim.run(pmsim.example("pumping_station"), replications=200))
    title = "The block diagram, shaded by share of the system's downtime"
    notes = [any("few outages" in text.get_text() for text in each[title].texts) for each in (charts, station)]
    assert notes == [True, False]
