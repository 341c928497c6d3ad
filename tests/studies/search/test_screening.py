"""A screening run saves the full run of a point that cannot win. A point that is reported always gets a full run."""

import pytest

import pmsim
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.search.screening import cannot_win, screening_evaluator
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import variables_of
from tests.helpers import every, scenario

INTERVAL = "maintenance.pm.when.interval"
# Minimal repair between perfect PMs costs 4·T/100 + 1/T per unit of time, which is least at T = 5.
FLEET = scenario(
    horizon=300,
    repair={"cost": 4, "duration": 1e-6},
    maintenance={"when": every(5), "cost": 1},
    fleet={"units": 6, "crews": 1},
)


def evaluator_of(*metrics, count=400):
    return Evaluator(Runner([FLEET], {"jobs": 1}, None), metrics, "simulation", count, 1, rare_below=0)


def near(mean, half):
    return pmsim.Estimate(mean, half / 2, mean - half, mean + half)


@pytest.mark.parametrize(
    ("objective", "sign", "best", "failures", "hopeless"),
    [
        (near(12, 1), 1, 10.9, near(1, 1), True),
        (near(12, 1), 1, 11.1, near(1, 1), False),
        (near(12, 1), -1, -13.1, near(1, 1), True),
        (near(12, 1), -1, -12.9, near(1, 1), False),
        (near(5, 1), 1, 11, near(4.1, 1), True),
        (near(5, 1), 1, 11, near(3.9, 1), False),
    ],
)
def test_only_a_whole_interval_rules_a_setting_out(objective, sign, best, failures, hopeless):
    limits = [Constraint.parse("failures<=3")]
    assert cannot_win({"cost": objective, "failures": failures}, "cost", sign, best, limits) is hopeless


def test_screening_is_used_only_if_it_can_show_the_metric_and_saves_work():
    assert screening_evaluator(evaluator_of("cost"), FLEET).replications == 40
    assert screening_evaluator(evaluator_of("cvar"), FLEET) is None
    assert screening_evaluator(evaluator_of("cost", count=100), FLEET) is None


def test_a_hopeless_setting_gets_its_full_run_only_if_it_is_asked_for_afterwards():
    searches = [Search(FLEET, variables_of(FLEET, {INTERVAL: (1, 20)}), evaluator_of("cost")) for _ in range(2)]
    screened, plain = searches
    screened.try_all([(7.5,)])
    with screened.screening():
        screened.try_all([(5.0,), (15.0,)])
        short = screened.scores_at((15.0,))
    assert screened.seen[5.0,] == plain.scores_at((5.0,))
    assert screened.best == (5.0,)
    assert short["cost"].se == pytest.approx(10**0.5 * plain.scores_at((15.0,))["cost"].se, rel=0.4)
    assert screened.scores_at((15.0,)) == plain.scores_at((15.0,))
