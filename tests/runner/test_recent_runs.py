"""Totals that are recalled are those that a new simulation gives."""

import numpy as np

import pmsim
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.runner import recent_runs


def test_each_replication_is_simulated_once_however_the_batches_are_cut(monkeypatch):
    plan, asked = Plan(pmsim.example("pumping_station")), []
    monkeypatch.setattr(recent_runs, "simulate", lambda *each: asked.append(each[2:]) or simulate(*each))
    for seed, replications in [(1, range(4)), (1, range(4, 7)), (1, range(2, 9)), (1, range(3, 5)), (2, range(3, 5))]:
        found = recent_runs.recalled(plan, seed, replications).totals
        for name, values in simulate("event_loop", plan, seed, replications).totals.items():
            np.testing.assert_array_equal(found[name], values)
    assert asked == [(1, range(4)), (1, range(4, 7)), (1, range(7, 9)), (2, range(3, 5))]
