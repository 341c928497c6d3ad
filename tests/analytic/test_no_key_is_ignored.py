"""No closed form ignores a key of the scenario.

Each form has a scenario that it covers, and each key has a change. After a change, a metric must move, or be declined,
or be one that the change does not move in simulation either. A new key fails here until it is given a change.
"""

import pytest

import pmsim
from pmsim.analytic import forms
from pmsim.analytic.forms import exact_values
from pmsim.model import costs
from pmsim.model.failure import condition
from pmsim.model.failure import mode as failure
from pmsim.model.plant import equipment as plants
from pmsim.model.plant import fleet
from pmsim.model.policy import jobs, triggers
from pmsim.model.scenario import Run
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Runner
from tests.helpers import SIGMAS, WEIBULL, every, plant, scenario

CONSTANT, EXPONENTIAL = {"kind": "constant", "rate": 0.1}, {"kind": "exponential", "mean": 2}
WEAR = {"shape_rate": 1, "rate": 1, "limit": 8}
PRICE = {"downtime_rate": 1}
TASK = {"name": "pm", "when": every(7), "cost": 1}
TEST = {"name": "test", "when": every(7), "cost": 1}
AT_AGE = TASK | {"when": {"kind": "at_age", "age": 7}, "duration": 1}


def unit(name, intensity=CONSTANT, count=1, *, repair=(), hidden=False, **tables):
    mode = {"intensity": intensity, "hidden": hidden, "repair": {"cost": 3, **dict(repair)}}
    return {"name": name, "count": count, "failure": mode, **tables}


def pair(first, second, **system):
    return plant([first, second], 20, system=system or {"parallel": ["a", "b"], "need": 2}, costs=PRICE)


def fleet_of(intensity=WEIBULL, horizon=20, *, repair=(), changes=(), **tables):
    case = scenario(intensity, horizon, repair={"cost": 3, **dict(repair)}, costs=PRICE, **tables)
    return case.with_values(dict(changes))


TIMED, FIXED, RENEWED = {"duration": EXPONENTIAL}, {"duration": 2}, {"effect": "perfect"}
WORN = {"failure.intensity": None, "failure.degradation": WEAR}
COVERED = {
    "minimal repair on a fixed schedule": fleet_of(maintenance=[TASK], fleet={"units": 2}),
    "renewal or Kijima I integral equation": fleet_of(repair=RENEWED, maintenance=[TASK], fleet={"units": 2}),
    "age replacement": fleet_of(horizon="cycle", repair=RENEWED | TIMED, replacement=AT_AGE),
    "machine-repair queue": fleet_of(CONSTANT, repair=TIMED, fleet={"units": 3, "crews": 1}),
    "one-for-one spares": fleet_of(
        CONSTANT,
        major={"probability": 1, "cost": 2},
        fleet={"units": 3, "spares": {"stock": 1, "lead_time": EXPONENTIAL}},
    ),
    "minimal repair that takes time": fleet_of(
        horizon="cycle", repair=FIXED, replacement=TASK | {"if_down": "preempt", "duration": 1}
    ),
    "alternating renewal": fleet_of(repair=RENEWED | TIMED, fleet={"units": 2}),
    "Markov chain of the plant": pair(unit("a", count=2, repair=TIMED), unit("b", repair=TIMED)),
    "line that halts": pair(
        unit("a", count=2, repair=FIXED),
        unit("b", repair=FIXED),
        parallel=["a", "b"],
        need=3,
        when_down="stop",
    ),
    "independent units": pair(
        unit("a", WEIBULL, 2, repair=RENEWED | FIXED, maintenance=[AT_AGE]), unit("b", repair=FIXED)
    ),
    "the sum over the equipment": pair(unit("a", WEIBULL, 2, maintenance=[TASK]), unit("b")),
    "proof tests": pair(unit("a", count=2, hidden=True, inspection=[TEST]), unit("b")),
    "delay-time model": fleet_of(
        CONSTANT,
        inspection=[TEST],
        changes={
            "failure.defect": {"delay": EXPONENTIAL, "many": True},
            "maintenance": [TASK | {"when": {"kind": "found", "inspection": "test"}, "effect": "minimal"}],
        },
    ),
    "time to a gamma process's limit": fleet_of(
        horizon=9, major={"probability": 1, "then": "end"}, repair=RENEWED, changes=WORN
    ),
    "renewals of a gamma process": fleet_of(repair=RENEWED | FIXED, changes=WORN),
}

CREW = {"name": "day", "count": 1, "shift": {"period": 5, "open": [0, 1]}, "standing_rate": 1}
PART = {"name": "seal", "stock": 0, "lead_time": 3}
JOB = {
    "cost": [*({"fixed": 1, rate: 1} for rate in costs.Cost.model_fields), "n"],
    "delay": [1.5],
    "duration": [1.5, "0.3 * n"],
    "set": [{"multiplier": 2}],
    "priority": [-1],
    "crew": ["day"],
    "part": ["seal"],
}
EFFECT = {"effect": ["minimal", "perfect", {"kind": "kijima2", "q": 0.5}, {"kind": "scaled", "factor": 2}]}
TASKS = JOB | {
    "when": [{"kind": "after_failures", "n": 1}, {"kind": "at_times", "times": [1, 2]}],
    "when.interval": [3],
    "when.first": [1],
    "when.count": [1],
    "when.clock": ["calendar", "since_last", "operating"],
    "when.stagger": [True],
    "when.age": [3],
    "if_down": ["skip", "preempt", "defer"],
    "while_waiting": ["running"],
    "late": [2],
    "supersedes": [[]],
    "opportunity_age": [1],
    "online": [True],
    "only_if": ["n > 1"],
}
MODE = {
    "intensity": [{"kind": "linear", "intercept": 0.1, "slope": 0.02}],
    "sampler": ["thinning"],
    "major": [{"probability": 0.5, "cost": 9}, {"probability": 1, "then": "end"}],
    "prior": [{name: {"kind": "uniform", "low": 0.3, "high": 0.9}} for name in ("rate", "shape")],
    "hidden": [True, False],
    "defect": [{"delay": 3}, {"delay": 3, "many": True}],
    "degradation": [*(WEAR | {key: 2} for key in WEAR), {"kind": "wiener", "drift": 1, "sigma": 1, "limit": 3}],
    "residual": [{"value": 5, "life": 10}],
    "capacity_left": [1],
}
UNITS = {"initial_age": [6], "spares": [{"stock": 1, "lead_time": 4, "holding_rate": 1}], "while_waiting": ["running"]}
CHANGES = {
    (failure.Failure, "{unit}failure"): MODE,
    (jobs.Repair, "{unit}failure.repair"): JOB | EFFECT | {"penalty": [{"limit": 1, "cost": 5}]},
    (jobs.Major, "{unit}failure.major"): JOB | {"probability": [0.5], "then": ["end", "replace"]},
    (jobs.Maintenance, "{unit}maintenance.pm"): TASKS | EFFECT,
    (jobs.Inspection, "{unit}inspection.test"): TASKS | {"detection": [0.5]},
    (jobs.Replacement, "{unit}replacement"): TASKS,
    (condition.Defect, "{unit}failure.defect"): {"delay": [5], "many": [False]},
    (fleet.Fleet, "fleet"): UNITS | {"units": [4], "crews": [1, 2], "required_up": [2]},
    (fleet.Spares, "fleet.spares"): {"stock": [0], "lead_time": [6], "holding_rate": [1]},
    (costs.Costs, "costs"): {key: [0.2] for key in costs.Costs.model_fields},
    (Run, "run"): {"horizon": [12], "ignore_durations": [True]},
    (plants.Equipment, "equipment.a"): UNITS | {"count": [3], "capacity": [2], "pace": [0.5], "downtime_rate": [5]},
    (plants.System, "system"): {
        "need": [1],
        "pace": [2],
        "standby": [{}],
        "when_down": ["stop", "run"],
        "demand": [10],
    },
    (plants.Standby, "system.standby"): {"ageing": [0.5], "start_failure": [0.4], "running": [2]},
    (pmsim.Scenario, ""): {"shock": [{"rate": 0.1, "strikes": "a"}, {"rate": 0.1, "strikes": "a", "probability": 0.5}]},
}
NO_CHANGE = {
    "labels, and settings of a study": "name guessed format time_unit expected stress replications seed max_events",
    "tables with changes above": "failure repair inspection maintenance replacement equipment system fleet costs run",
    "the structure, with tests of its own": "group series parallel modes",
    "how the long run is measured, and not what it is": "warm_up window",
    "read only by formulas, which have changes above": "variables",
    "declined whole, as a change of a job's shows": "crew part",
}


def changes_of(case):
    """Each change that this scenario can take, as a dictionary for `with_values`."""
    for (table, path), keys in CHANGES.items():
        path = path.format(unit="equipment.a." if case.equipment else "")
        if issubclass(table, jobs.Job) and path not in case.jobs():
            continue
        for key, values in keys.items():
            needed = {"crew": {"crew": [CREW]}, "part": {"part": [PART]}}.get(key, {})
            yield from ({f"{path}.{key}".lstrip("."): value, **needed} for value in values)


def test_every_key_has_a_change_and_every_form_a_scenario():
    exempt = set(" ".join(NO_CHANGE.values()).split())
    for (table, _), keys in CHANGES.items():
        assert set(table.model_fields) - exempt - set(keys) == set(), table
    assert {f"when.{key}" for key in triggers.Periodic.model_fields} - set(TASKS) == {"when.kind"}
    assert {*forms._FLEET_FORMS, *forms._PLANT_FORMS, *forms._CONDITION_FORMS} <= set(COVERED)


def metrics(case, replications):
    request = Request((case,), 1, replications, rare_below=0, pfd=False)
    (sample,) = Runner([case], {"jobs": 1}, None).run([request])
    return sample.estimates().all()


@pytest.mark.parametrize("form", COVERED)
def test_a_value_that_a_change_leaves_alone_still_agrees_with_simulation(form, monkeypatch):
    monkeypatch.setattr("pmsim.analytic.plants.time_grid._FINEST", 2048)
    case, declined, ignored = COVERED[form], 0, []
    before = exact_values(case)
    assert form in before.forms.values()
    for change in changes_of(case):
        try:
            changed = case.with_values(change)
        except pmsim.InputError:
            continue
        if changed == case:
            continue
        after = exact_values(changed)
        declined += not after.values
        kept = [name for name, value in after.values.items() if is_close(value, before.values.get(name))]
        found = metrics(changed, 600) if kept else {}
        ignored += [
            (change, name)
            for name in kept
            if name in found and not is_close(found[name].mean, after.values[name], SIGMAS * found[name].se)
        ]
    assert declined > 3
    assert ignored == []


def is_close(value, other, allowance=0.0):
    return other is not None and abs(value - other) <= 1e-4 * abs(other) + allowance


class Halving(pmsim.Kijima2):
    def apply(self, wear):
        return wear.after(age=wear.age / 2)


@pytest.mark.parametrize("q", [0, 1])
def test_a_users_subclass_is_not_taken_for_the_kind_that_it_extends(q):
    assert exact_values(fleet_of(repair={"effect": pmsim.Kijima2(q=q)})).values
    assert not exact_values(fleet_of(repair={"effect": Halving(q=q)})).values
