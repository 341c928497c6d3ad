"""Short ways to write a scenario and to judge an estimate."""

import math
import sys
import time

import pmsim
from pmsim.engines.totals import quantities
from pmsim.plan.plan import Plan
from pmsim.runner.blocks import simulate

ENGINES = ["batch", "simpy"]
WEIBULL = {"kind": "power_law", "shape": 2, "scale": 10}
NEVER = {"kind": "constant", "rate": 0}
SIGMAS = 4.5
PMSIM = (sys.executable, "-m", "pmsim")


def scenario(intensity=WEIBULL, horizon=100, *, repair=None, major=None, prior=None, sampler=None, run=None, **tables):
    failure = {"intensity": intensity, "repair": repair, "major": major, "prior": prior, "sampler": sampler}
    data = {"failure": {key: value for key, value in failure.items() if value is not None}, **tables}
    return pmsim.Scenario.from_dict(data | {"run": {"horizon": horizon, "seed": 1, **(run or {})}})


def every(interval, **keys):
    return {"kind": "periodic", "interval": interval, **keys}


def fails_once_at(age):
    """An intensity under which a unit that repairs make new fails when it reaches this age, and never before."""
    return {"kind": "piecewise", "times": [age], "rates": [0, 1e13]}


def totals(case, engine, count, seed=1):
    """Each replication's quantities."""
    plan = Plan(case)
    return quantities(plan, simulate(engine, plan, seed, range(count)))


def starts(case, engine, name=None, unit=None):
    """When the jobs of the first replication were raised."""
    events = pmsim.trace(case, engine=engine).events
    return [round(event.time, 7) for event in events if name in (None, event.name) and unit in (None, event.unit)]


def assert_agrees(estimate, exact, other_se=0.0):
    """Within 4.5 standard errors, and sharp enough for that to mean something."""
    error = math.hypot(estimate.se, other_se)
    assert abs(estimate.mean - exact) <= SIGMAS * error + 1e-7 * abs(exact), (estimate, exact)
    assert error <= 0.08 * abs(exact)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found
