"""A NumPy integer does wherever a whole number is asked for."""

import numpy as np
import pytest

import pmsim
from pmsim.io.scenarios import example_file
from tests.helpers import every, scenario

CASE = scenario(horizon=30, repair={"cost": 2, "duration": 0.1}, maintenance=[{"when": every(7)}], fleet={"units": 2})
CALLS = {
    "run": lambda n: pmsim.run(CASE, replications=n(50), seed=n(3), jobs=n(1), period=n(10)),
    "trace": lambda n: pmsim.trace(CASE, n(2), seed=n(3)),
    "paths": lambda n: pmsim.run(CASE.with_values({"fleet.crews": n(1), "run.replications": n(20)})),
    "hazard_of": lambda n: pmsim.trace(scenario({"kind": "hazard_of", "distribution": "fisk", "c": n(2)}, 3)),
    "shift": lambda n: pmsim.trace(
        scenario(repair={"crew": "day"}, crew=[{"name": "day", "shift": {"period": n(9), "open": [n(1), n(4)]}}])
    ),
    "sweep": lambda n: pmsim.sweep(CASE, {"fleet.units": [n(1), n(2)]}, replications=n(20)),
    "fit": lambda n: pmsim.fit(example_file("transformer_log"), repair_cost=15, pm_cost=1, resamples=n(40), seed=n(2)),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_result_is_that_of_a_python_integer(call):
    assert call(np.int64).to_json() == call(int).to_json()
