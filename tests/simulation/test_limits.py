"""Scenarios that would never finish are refused, with the key at fault."""

import pytest

import pmsim
from tests.helpers import BACKENDS, ENGINES, NEVER, backends_for, every, part, plant, scenario, totals_on

AT_AGE = {"kind": "at_age", "age": 5}
STUCK = [
    {"when": AT_AGE, "effect": "minimal"},
    {"when": AT_AGE, "effect": "minimal", "duration": 30},
    {"when": AT_AGE, "effect": {"kind": "kijima1", "q": 0.5}},
    {"when": AT_AGE, "effect": {"kind": "intensity_reduction", "rho": 0.5}},
    {"when": {"kind": "at_intensity", "level": 0.1}, "effect": {"kind": "scaled", "factor": 2}},
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("task", STUCK)
def test_a_policy_that_never_advances(task, backend):
    with pytest.raises(pmsim.InputError, match=r"maintenance\.check\.when: the policy never advances"):
        totals_on(backend, scenario(maintenance=[{"name": "check", **task}]), 3)


def test_a_task_may_repeat_at_once_while_it_makes_progress():
    case = scenario(
        NEVER, 1, maintenance=[{"when": AT_AGE, "effect": {"kind": "kijima2", "q": 0.5}}], fleet={"initial_age": 24}
    )
    assert pmsim.run(case, replications=2)["maintenances"].mean == 3


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_cycle_in_which_nothing_more_can_happen(backend):
    case = scenario({"kind": "piecewise", "times": [1], "rates": [1, 0]}, "cycle", major={"probability": 0.5})
    with pytest.raises(pmsim.InputError, match=r"run\.horizon: .* never ends"):
        totals_on(backend, case, 50)


def test_a_cycle_whose_replacement_is_never_reached():
    case = scenario(
        horizon="cycle", maintenance=[{"when": every(2)}], replacement={"when": AT_AGE}, run={"max_events": 5000}
    )
    with pytest.raises(pmsim.InputError, match="has not ended within the limit of 5,000"):
        pmsim.run(case)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "more", [{}, {"repair": {"effect": "perfect"}}, {"sampler": "thinning"}, {"fleet": {"units": 50}}]
)
def test_a_slip_of_units(engine, more):
    with pytest.raises(pmsim.InputError, match=r"failure\.intensity: .* limit of 10,000,000"):
        pmsim.run(scenario({"kind": "power_law", "shape": 2, "scale": 1e-9}, **more), engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_plant_names_the_equipment_or_shock_that_runs_away(engine):
    with pytest.raises(pmsim.InputError, match=r"equipment\.b\.failure\.intensity: .* limit of"):
        pmsim.run(plant([part("a"), part("b", {"kind": "constant", "rate": 1e9})]), engine=engine)
    with pytest.raises(pmsim.InputError, match=r"shock\.flood\.rate: is 1e\+09.* limit of"):
        pmsim.run(plant([part("a")], shock={"name": "flood", "rate": 1e9, "strikes": "a"}), engine=engine)


def test_too_many_tasks():
    with pytest.raises(pmsim.InputError, match=r"maintenance\.pm\.when: "):
        pmsim.run(scenario(maintenance=[{"when": every(1e-12)}]))


@pytest.mark.parametrize(
    "more", [{}, {"repair": {"effect": "perfect"}}, {"repair": {"duration": 1e-9}, "fleet": {"units": 2, "crews": 1}}]
)
def test_each_backend_applies_the_limit(more):
    case = scenario({"kind": "constant", "rate": 1e6}, run={"max_events": 1000}, **more)
    for backend in backends_for(case):
        with pytest.raises(pmsim.InputError, match="limit of 1,000 "):
            totals_on(backend, case, 4)


def test_an_early_burst_is_not_mistaken_for_a_runaway():
    case = scenario(
        {"kind": "piecewise", "times": [1], "rates": [2000, 0]}, 1e5, repair={"effect": {"kind": "kijima2", "q": 1}}
    )
    assert pmsim.run(case, replications=10)["failures"].mean == pytest.approx(2000, rel=0.05)


@pytest.mark.parametrize("when", [every(5), {"kind": "at_failure", "n": 1}], ids=["periodic", "at_failure"])
def test_a_task_cannot_take_the_turns_of_the_replacement(when):
    task = {"name": "audit", "when": {"kind": "nth", "task": "replacement", "n": 2}}
    with pytest.raises(pmsim.InputError, match=r"maintenance.audit.when.task: is 'replacement'.*never be done"):
        pmsim.run(scenario(maintenance=[task], replacement={"when": when}))
