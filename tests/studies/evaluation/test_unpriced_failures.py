"""A task that finds or clears a hidden failure stays as it is, unless the study prices or limits that failure."""

import pytest

import pmsim
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.unpriced_failures import held_tasks, loosened_tasks, unpriced_failures
from tests.helpers import WEIBULL, every, plant, scenario

HIDDEN = {"name": "stuck", "hidden": True, "intensity": {"kind": "constant", "rate": 0.01}}
PROOF = {"name": "proof", "when": every(5), "cost": 1, "online": True}
INTERVAL = "inspection.proof.when.interval"
VALVE = scenario(failure=HIDDEN, inspection=PROOF, name="often", stress={"samples": 32})
SELDOM = VALVE.with_values({INTERVAL: 50, "name": "seldom"})
PLANT = plant(
    [
        {"name": name, "count": count, "failure": HIDDEN, "inspection": PROOF}
        for name, count in (("single", 1), ("pair", 2), ("outside", 1))
    ],
    group={"name": "either", "parallel": ["pair"]},
    system={"series": ["single", "either"]},
)


@pytest.mark.parametrize(
    ("changes", "objective", "constraint", "held"),
    [
        ({}, "cost", "", "single pair outside"),
        ({"costs.stop_cost": 9}, "cost", "system_stops<=1", "single pair outside"),
        ({"costs.system_downtime_rate": 9}, "cost", "", "outside"),
        ({"costs.shortfall_rate": 9, "system.demand": 1}, "cvar", "", "outside"),
        ({"costs.downtime_rate": 9}, "cost_rate", "", ""),
        ({"costs.downtime_rate": 9, "equipment.pair.downtime_rate": 0}, "cost", "", "pair"),
        ({"costs.downtime_rate": 9}, "failures", "", "single pair outside"),
        ({"costs.downtime_rate": 9}, "failures", "cost<=99", ""),
        ({}, "cost", "pfd_avg<=0.1", "outside"),
        ({}, "cost", "pfd_avg>=0.1", "single pair outside"),
        ({"system": None}, "pfd_avg", "", ""),
        ({}, "cost", "availability>=0.9", ""),
        ({}, "pfh", "", "single pair outside"),
        ({}, "cost", "pfh<=1e-9", "single outside"),
        ({}, "cost", "function_losses<=2", "single pair outside"),
        ({}, "function_reliability", "", "single outside"),
    ],
)
def test_each_mode_is_priced_or_not_by_itself(changes, objective, constraint, held):
    limits = [Constraint.parse(constraint)] if constraint else []
    failures = unpriced_failures(PLANT.with_values(changes), objective, limits)
    assert " ".join(path.split(".")[1] for path in held_tasks(failures)) == held


def test_which_tasks_are_held_for_a_hidden_failure():
    weak = {"kind": "kijima2", "q": 0.5}
    case = scenario(
        failure=[HIDDEN, {"name": "wear", "intensity": WEIBULL}],
        inspection=[PROOF, {"name": "round", "when": every(1), "modes": ["wear"]}],
        maintenance=[
            {"name": "oil", "when": every(2), "effect": weak, "supersedes": []},
            {"name": "reseal", "when": every(7), "modes": ["wear"]},
            {"name": "wash", "when": every(3), "effect": "minimal"},
            {"name": "overhaul", "when": {"kind": "nth", "task": "wash", "n": 4}},
            {"name": "paint", "when": every(10), "effect": "minimal", "supersedes": ["wash"]},
        ],
        replacement={"when": every(60)},
    )
    names = [path.split(".")[-1] for path in held_tasks(unpriced_failures(case, "cost"))]
    assert names == ["proof", "wash", "overhaul", "paint", "replacement"]


@pytest.mark.parametrize(
    ("changes", "is_loosened"),
    [
        ({INTERVAL: 4, "inspection.proof.cost": 7}, False),
        ({"inspection.proof.name": "test"}, False),
        ({INTERVAL: 6}, True),
        ({"inspection.proof.detection": 0.9}, True),
        ({"inspection.proof.when.count": 3}, True),
        ({"inspection.proof": None}, True),
    ],
)
def test_what_loosens_a_task(changes, is_loosened):
    assert bool(loosened_tasks(VALVE, VALVE.with_values(changes), unpriced_failures(VALVE, "cost"))) is is_loosened


@pytest.mark.parametrize("path", [INTERVAL, "inspection.0.when.interval"])
def test_a_search_holds_the_test_and_chooses_the_rest(path):
    """k stretches between PMs cost 4·100/k + (k − 1), which is least for k = 20."""
    wear = {"name": "wear", "intensity": WEIBULL, "repair": {"cost": 4}}
    pm = {"when": every(25), "cost": 1, "modes": ["wear"]}
    case = VALVE.with_values({"failure": [HIDDEN, wear], "maintenance": pm})
    vary = {path: (2, 50), "maintenance.pm.when.interval": [1, 5, 25]}
    result = pmsim.optimize(case, vary, replications=50)
    assert (result.advice.changes, result.advice.drops) == ({"maintenance.pm.when.interval": 5}, ())
    assert (result.best[path], result.no_maintenance) == (5, None)
    assert "Leave 'proof' as given: it finds or clears a hidden failure ('stuck')" in result.conclusion
    assert "costs.downtime_rate" in result.conclusion


def test_a_constraint_lets_the_test_be_searched():
    """PFDavg is about λT/2."""
    result = pmsim.optimize(VALVE, constraints=["pfd_avg<=0.05"], replications=50)
    assert result.advice.changes == {INTERVAL: pytest.approx(10, rel=0.06)}
    assert "Leave" not in result.conclusion


def test_no_other_study_advises_fewer_tests():
    kept = [
        pmsim.optimize(VALVE, replications=30),
        pmsim.stress(VALVE, replications=30),
        pmsim.stress([VALVE, SELDOM], regret=False, replications=30),
        pmsim.compare([VALVE, SELDOM], replications=30),
    ]
    assert [result.advice.scenario.tasks for result in kept] == [VALVE.tasks] * 4
    assert [(row["path"], row["value"]) for row in kept[0].rows()] == [(INTERVAL, 5)]
    assert len(kept[0].plot().axes) == 1
    assert kept[1].base.reoptimised is None
    swept = pmsim.sweep(VALVE, {INTERVAL: [5, 50]}, replications=30)
    timed = pmsim.repair_time(VALVE, scales=[1], vary={INTERVAL: (2, 50)}, replications=30)
    assert timed.shifts == ()
    assert all("Leave 'proof' as given" in result.conclusion for result in (*kept, swept, timed))


def test_a_ranking_that_fewer_tests_win_says_so_whichever_comes_first():
    assert "'seldom' ranks above 'often', but loosens" in pmsim.compare([SELDOM, VALVE], replications=30).conclusion


def test_the_best_alternative_that_keeps_the_tests_is_advised():
    cheaper = VALVE.with_values({"inspection.proof.cost": 0.5, INTERVAL: 4, "name": "cheaper"})
    result = pmsim.compare([VALVE, SELDOM, cheaper], replications=30)
    assert (result.best, result.advice.scenario.name) == ("seldom", "cheaper")
    assert "Leave" not in result.conclusion


WEAR = {"name": "wear", "intensity": WEIBULL, "repair": {"cost": 10}}
SERVICE = {"name": "service", "modes": ["wear"], "when": every(50), "cost": 1}
OVERHAUL = {"name": "overhaul", "when": {"kind": "at_age", "age": 20, "modes": ["wear"]}, "cost": 5}
RENEWING = WEAR | {"repair": {"cost": 10, "effect": "perfect", "modes": ["wear", "stuck"]}}
KIT = {"name": "kit", "stock": 30, "reorder_at": -1, "lead_time": 40, "holding_rate": 0.01}
INDIRECT = {
    "another task keeps it from falling due": (
        scenario(failure=[WEAR, HIDDEN], maintenance=[SERVICE, OVERHAUL]),
        {"maintenance.service.when.interval": 3},
        "'overhaul' is done 100% less often",
    ),
    "the repairs that cleared it are prevented": (
        scenario(failure=[RENEWING, HIDDEN], maintenance=[SERVICE | {"cost": 0.1}]),
        {"maintenance.service.when.interval": 1},
        "failures lie hidden for",
    ),
    "it is starved of its part": (
        scenario(failure=HIDDEN, inspection=PROOF | {"part": "kit"}, part=[KIT]),
        {"part.kit.stock": 0},
        "less often",
    ),
    "a redundant unit goes": (PLANT, {"equipment.pair.count": 1}, "1 of the 2 units of 'pair' are left"),
    "the price goes too": (
        VALVE.with_values({"costs.downtime_rate": 50}),
        {INTERVAL: 50, "costs.downtime_rate": 0},
        "'proof' is loosened or dropped",
    ),
}


@pytest.mark.parametrize(("given", "changes", "reason"), INDIRECT.values(), ids=INDIRECT)
def test_a_cheaper_alternative_that_weakens_the_protection_indirectly_is_rejected(given, changes, reason):
    result = pmsim.compare([given, given.with_values(changes | {"name": "cheaper"})], replications=200, jobs=1)
    assert next(iter(result.ranking)) == "cheaper"
    assert result.advice.keeps_policy
    assert reason in result.conclusion


def test_a_search_may_not_keep_a_held_task_from_falling_due():
    given, _, reason = INDIRECT["another task keeps it from falling due"]
    result = pmsim.optimize(given, {"maintenance.service.when.interval": (2, 50)}, replications=50, jobs=1)
    assert result.advice.keeps_policy
    assert reason in result.conclusion


def test_a_barred_alternative_counts_in_no_share_or_break_even():
    """Each policy is cheaper than the one before it in every case."""
    cheaper = VALVE.with_values({"inspection.proof.cost": 0.5, "name": "cheaper"})
    result = pmsim.stress([VALVE, SELDOM, cheaper], regret=False, replications=30)
    spread = result.uncertainty
    assert (spread.barred, spread.by_robustness) == (("seldom",), ["cheaper", "often"])
    assert [outlook.best_share.mean for outlook in spread.outlooks.values()] == [0, 0, 1]
    assert (result.advice.scenario.name, result.preference.policy.name, result.rival) == ("cheaper",) * 3
    assert "'seldom' is barred from the ranking and the break-evens, because it loosens" in result.conclusion


def test_with_every_alternative_barred_there_is_no_ranking():
    result = pmsim.stress([VALVE, SELDOM], regret=False, replications=30)
    assert (result.preference, result.rival, result.break_evens) == (None, None, ())
    assert "most robust" not in result.conclusion
