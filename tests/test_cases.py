"""Scenarios with answers known from outside: closed forms, ReLife, SurPyval and RePyability."""

import json
from pathlib import Path

import pytest

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import ENGINES, SIGMAS, assert_agrees

ROOT = Path(__file__).parents[1]
EXPECTED = json.loads((ROOT / "tests/cases/expected.json").read_text())
PLANTS = json.loads((ROOT / "tests/cases/plants/expected.json").read_text())
FOLDERS = ("tests/cases", "tests/cases/plants", "validation/benchmark/workloads")
WITHOUT_A_FORM = {"w4_fleet", "w5_fleet_kijima1", "kijima2"}


def case(name):
    files = (ROOT / folder / f"{name}.toml" for folder in FOLDERS)
    return pmsim.load(next(file for file in files if file.exists()))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", EXPECTED)
def test_simulation(name, engine):
    scenario = case(name)
    count = scenario.run.replications // (1 if engine == "batch" else 10 if name == "tenths" else 50)
    result = pmsim.run(scenario, engine=engine, replications=count, jobs=1)
    for metric, known in EXPECTED[name].items():
        assert_agrees(result[metric], known["value"], known["se"])


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - WITHOUT_A_FORM))
def test_closed_form(name):
    values = exact_values(case(name)).values
    for metric, known in EXPECTED[name].items():
        assert values[metric] == pytest.approx(known["value"], rel=1e-6, abs=SIGMAS * known["se"])


@pytest.mark.parametrize("name", PLANTS)
def test_a_plant(name):
    """The property tests hold SimPy to the event loop, so it need not run these slowly too."""
    scenario = case(name)
    result, exact = (
        pmsim.run(scenario, replications=min(scenario.run.replications, 20_000), jobs=1),
        exact_values(scenario),
    )
    for metric, known in PLANTS[name].items():
        assert_agrees(result[metric], known["value"], known["se"])
        if not known["se"] and name != "staggered":
            assert exact.values[metric] == pytest.approx(known["value"], rel=1e-7 + exact.accuracy[metric])
