"""A replacement in place of the n-th failure's repair."""

import math

import numpy as np
import pytest

import pmsim
from tests.helpers import ENGINES, assert_agrees, every, fails_once_at, logged, part, plant, scenario

THIRD = {"when": {"kind": "at_failure", "n": 3}, "cost": 100, "duration": 2}


@pytest.mark.parametrize(("kind", "repairs", "rate"), [("at_failure", 13, 0.286), ("after_failures", 14, 0.299)])
def test_the_textbook_rate(kind, repairs, rate):
    random, ages, lengths = np.random.default_rng(1), 0.0, 0.0
    for _ in range(14):
        lives = 1500 * np.sqrt((ages / 1500) ** 2 + random.exponential(size=200_000)) - ages
        ages, lengths = ages + 0.4 * lives, lengths + lives
    exact = (100 * repairs + 1000) / lengths.mean()
    case = scenario(
        {"kind": "weibull", "shape": 2, "scale": 1500},
        "cycle",
        repair={"effect": {"kind": "kijima1", "q": 0.4}, "cost": 100},
        replacement={"when": {"kind": kind, "n": 14}, "cost": 1000},
    )
    result = pmsim.run(case)
    assert_agrees(result["cost_rate"], exact, exact * lengths.std() / lengths.mean() / math.sqrt(200_000))
    assert (round(exact, 3), result["failures"].mean, result["replacements"].mean) == (rate, 14, 1)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_history_on_paper(engine, tmp_path):
    repair = {"effect": "perfect", "cost": 7, "duration": 1}
    check = {"when": every(30), "effect": "minimal"}
    fleet = {"while_waiting": "running", "crews": 1}
    case = scenario(fails_once_at(4), 27, repair=repair, replacement=THIRD, maintenance=check, fleet=fleet)
    events = [(event.event, round(event.time, 6), event.cost) for event in logged(case, engine)]
    assert events == [
        ("failure", 4, 7),
        ("failure", 9, 7),
        ("failure", 14, 0),
        ("replacement", 14, 100),
        ("failure", 20, 7),
        ("failure", 25, 7),
    ]
    result = pmsim.run(case, replications=2, engine=engine)
    assert (
        result["failures"].mean,
        result.jobs["failure.repair"].mean,
        result.to_dict()["curves"]["failures"]["mean"][-1],
    ) == (5, 4, 5)
    result.write_log(tmp_path / "log.csv")
    assert (tmp_path / "log.csv").read_text().count("failure") == 10


@pytest.mark.parametrize("engine", ENGINES)
def test_a_shock_counts_too(engine):
    case = plant([part("pump", replacement=THIRD)], shock={"rate": 0.1, "strikes": ["pump"]})
    events = [event.event for event in logged(case, engine)]
    assert events[:8] == ["failure", "failure", "failure", "replacement"] * 2


@pytest.mark.parametrize("estimator", ["plain", "control", "conditional"])
def test_every_estimator_counts_each_failure_once(estimator):
    """The replacements are a third of a Poisson number of mean 20, rounded down."""
    case = scenario({"kind": "constant", "rate": 0.2}, repair={"cost": 1}, replacement=THIRD | {"duration": 0})
    result = pmsim.run(case, estimator=estimator)
    assert result["failures"].mean == pytest.approx(20, abs=4.5 * result["failures"].se + 1e-6)
    assert_agrees(result["cost"], 20 + 99 * 19 / 3)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"maintenance": THIRD}, "only a .replacement. may have"),
        ({"replacement": THIRD | {"while_waiting": "running"}}, "while_waiting: cannot be used"),
        ({"replacement": THIRD, "failure": {"intensity": fails_once_at(1), "hidden": True}}, "'failure' is hidden"),
    ],
)
def test_what_is_refused(tables, message):
    with pytest.raises(pmsim.InputError, match=message):
        scenario(**tables)
