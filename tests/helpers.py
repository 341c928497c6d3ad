"""Short ways to write a scenario and to judge an estimate."""

import math
import sys
import time

import numpy as np

import pmsim
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.engines.vectorised.batch import can_run
from pmsim.simulation.output.quantities import quantities
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.control_variates import control_variates

ENGINES = ["batch", "simpy"]
BACKENDS = ["vectorised", "event_loop", "simpy"]
WEIBULL = {"kind": "power_law", "shape": 2, "scale": 10}
NEVER = {"kind": "constant", "rate": 0}
SIGMAS = 4.5
PMSIM = (sys.executable, "-m", "pmsim")


def scenario(intensity=WEIBULL, horizon=100, *, repair=None, major=None, prior=None, sampler=None, run=None, **tables):
    failure = {"intensity": intensity, "repair": repair, "major": major, "prior": prior, "sampler": sampler}
    data = {"failure": {key: value for key, value in failure.items() if value is not None}, **tables}
    return pmsim.Scenario.from_dict(data | {"run": {"horizon": horizon, "seed": 1, **(run or {})}})


def plant(equipment, horizon=100, *, run=None, **tables):
    data = {"equipment": equipment, **tables}
    return pmsim.Scenario.from_dict(data | {"run": {"horizon": horizon, "seed": 1, **(run or {})}})


def part(name, intensity=NEVER, duration=0, *, repair=None, **keys):
    """An equipment with one mode and a perfect repair."""
    failure = {"intensity": intensity, "repair": {"effect": "perfect", "duration": duration, **(repair or {})}}
    return {"name": name, "failure": failure, **keys}


def markov_part(name, rate, mean, **keys):
    return part(name, {"kind": "constant", "rate": rate}, {"kind": "exponential", "mean": mean}, **keys)


def every(interval, **keys):
    return {"kind": "periodic", "interval": interval, **keys}


def fails_once_at(age):
    """An intensity under which a unit that repairs make new fails when it reaches this age, and never before."""
    return {"kind": "piecewise", "times": [age], "rates": [0, 1e13]}


def backends_for(case):
    return [backend for backend in BACKENDS if backend != "vectorised" or can_run(Plan(case))]


def totals_on(backend, case, count, seed=1, **options):
    """Each replication's quantities."""
    plan = Plan(case, **options)
    raw = simulate(backend, plan, seed, range(count)).totals
    return quantities(plan, raw) | (control_variates(plan, raw) if plan.estimator == "control" else {})


def assert_same_totals(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-6, atol=1e-6, err_msg=name)


def totals(case, engine, count, seed=1):
    """Each replication's quantities. The batch engine must give them on each of its backends."""
    found = totals_on("simpy" if engine == "simpy" else "event_loop", case, count, seed)
    if engine == "batch" and "vectorised" in backends_for(case):
        assert_same_totals(totals_on("vectorised", case, count, seed), found)
    return found


def logged(case, engine):
    """The jobs of the first replication. The vectorised backend keeps no log, so it is held to their totals."""
    events = pmsim.trace(case, engine=engine).events
    totals(case, engine, 1)
    return events


def starts(case, engine, name=None, unit=None):
    """When the jobs of the first replication were raised."""
    events = logged(case, engine)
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
