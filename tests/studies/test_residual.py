"""What units are worth at the horizon."""

import math

import pytest

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import ENGINES, NEVER, assert_agrees, every, fails_once_at, part, plant, scenario, totals

WORTH = {"failure.residual": {"value": 80, "life": 20}}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("case", "lost"),
    [
        (scenario(NEVER, 5), 20),
        (scenario(NEVER, 50), 80),
        (scenario(NEVER, 5, fleet={"units": 2, "initial_age": [0, 10]}), 80),
        (scenario(NEVER, 12, replacement={"when": every(9), "duration": 1}), 8),
        (scenario(NEVER, 12, maintenance={"when": every(8), "effect": {"kind": "kijima2", "q": 0.5}}), 32),
        (scenario(NEVER, 5, costs={"discount_rate": 0.1}), 20 * math.exp(-0.5)),
        (scenario(fails_once_at(2), 5, major={"probability": 1, "then": "end"}), 80),
        (scenario(fails_once_at(2), 5).with_values({"failure.hidden": True}), 80),
        (scenario(fails_once_at(6), 5).with_values({"failure.hidden": True}), 20),
    ],
)
def test_the_value_lost_on_paper(engine, case, lost):
    assert totals(case.with_values(WORTH), engine, 2)["cost"] == pytest.approx([lost] * 2)


def test_a_part_that_fails_at_random_has_the_mean_age_of_a_poisson_process():
    pump = part("pump", {"kind": "constant", "rate": 0.25}, count=2)
    result = pmsim.run(
        plant([pump, part("fan")], 10).with_values({"equipment.pump.failure.residual": WORTH["failure.residual"]})
    )
    assert_agrees(result.cost_by_cause["value_lost"], 2 * 4 * 4 * (1 - math.exp(-2.5)))
    assert [each["cost"].mean for each in result.equipment.values()] == [pytest.approx(result["cost"].mean), 0]


def test_no_closed_form_gives_its_cost_and_a_cycle_has_none():
    assert {"cost", "cost_rate", "failures"} & exact_values(scenario().with_values(WORTH)).values.keys() == {"failures"}
    with pytest.raises(pmsim.InputError, match=r"failure.residual: needs a horizon"):
        scenario(horizon="cycle", replacement={"when": every(5)}).with_values(WORTH)


def test_optimize_warns_of_a_replacement_just_past_the_horizon():
    """Three cycles of 10 cost 2·12 + 3·10. One more would be due at the horizon, and is not paid for."""
    case = scenario(horizon=30, repair={"cost": 10}, replacement={"when": every(9), "cost": 12})
    vary = {"replacement.when.interval": (4, 25)}
    best = pmsim.optimize(case, vary)
    assert best.objective.mean == pytest.approx(54)
    assert "puts replacement just past the horizon" in best.conclusion
    assert "past the horizon" not in pmsim.optimize(case, {"replacement.when.interval": (11.5, 12.5)}).conclusion
    # 24 + 0.2·T² + 0.1·(30 − 2T)² + 1.2·(30 − 2T) is least at T = 12.
    valued = pmsim.optimize(case.with_values({"failure.residual": {"value": 12, "life": 10}}), vary, replications=300)
    assert "past the horizon" not in valued.conclusion
    assert valued.objective.mean == pytest.approx(63.6, abs=4.5 * valued.objective.se)
