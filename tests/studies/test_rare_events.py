"""A rare, costly event that a run does not see: every study covers it, counts it at its expectation, or says so."""

import math

import pytest
from scipy import stats

import pmsim
from tests.helpers import SIGMAS, assert_agrees, every, scenario

INTERVAL = "maintenance.pm.when.interval"
WEAR = {"kind": "power_law", "shape": 2, "scale": 1000}
STEEP = {"kind": "power_law", "shape": 2.5, "scale": 1000}
SEEDS = range(40)
Z = stats.norm.ppf(0.975)

# 4 failures of the seal at 100, and 4e-5 of the gearbox at 3e6: 520 in all.
RARE_MODE = scenario(
    horizon=2000,
    failure=[
        {"name": "seal", "intensity": WEAR, "repair": {"cost": 100}},
        {"name": "gearbox", "intensity": {"kind": "constant", "rate": 2e-8}, "repair": {"cost": 3e6}},
    ],
)
# 4 failures, of which the share e^−12 passes the limit.
RARE_PENALTY = scenario(
    WEAR,
    2000,
    repair={"cost": 100, "duration": {"kind": "exponential", "mean": 6}, "penalty": {"limit": 72, "cost": 5e6}},
    run={"ignore_durations": True},
)
RARE_OUTAGE = RARE_MODE.with_values(
    {"failure.gearbox.repair": {"duration": 2}, "costs.downtime_rate": 1.5e6, "failure.seal.intensity.shape": 1}
)
# The third failure within one life comes with the chance P(3, 0.1).
RARE_TASK = scenario(
    {"kind": "constant", "rate": 1},
    0.1,
    repair={"cost": 1000},
    replacement={"when": {"kind": "after_failures", "n": 3}, "cost": 1e6},
)
RARER_TASK = RARE_TASK.with_values({"replacement.when.n": 5})
# With k stretches, k − 1 PMs at 200 and k·(5/k)^2.5 failures at 100 + 2e-5·5e7.
RARE_MAJOR = scenario(
    STEEP,
    5000,
    repair={"cost": 100, "duration": 1e-3},
    major={"probability": 2e-5, "cost": 5e7},
    maintenance=[{"when": every(500), "cost": 200}],
)


def major_cost(stretches):
    return 200 * (stretches - 1) + 1100 * stretches * (5 / stretches) ** 2.5


CASES = {
    "failure.gearbox.repair": (RARE_MODE, 520),
    "failure.repair.penalty": (RARE_PENALTY, 400 + 4 * math.exp(-12) * 5e6),
    "replacement": (RARE_TASK, 100 + 1e6 * stats.poisson.sf(2, 0.1)),
    "failure.major": (RARE_MAJOR, major_cost(10)),
}


@pytest.mark.parametrize(("path", "case", "exact"), [(path, *case) for path, case in CASES.items()], ids=list(CASES))
def test_the_interval_covers_and_the_conclusion_names_the_event(path, case, exact):
    runs = [pmsim.run(case, seed=seed, replications=2000, curves=False) for seed in SEEDS]
    covered = sum(run["cost"].low <= exact <= run["cost"].high for run in runs)
    assert covered >= 0.95 * len(runs) - SIGMAS * math.sqrt(0.95 * 0.05 * len(runs))
    assert all(f"Too few replications for cost: {path} was seen" in run.conclusion for run in runs)


def test_the_error_is_that_of_the_events_that_were_due():
    result = pmsim.run(RARE_MODE)
    seal, cost = result.cost_by_cause["failure.seal.repair"], result["cost"]
    unseen = 3e6 * math.sqrt(0.4) / 10_000
    assert (cost.mean, cost.low) == (seal.mean, seal.low)
    assert (cost.se, cost.high) == pytest.approx((math.hypot(seal.se, unseen), cost.mean + Z * cost.se))
    assert result["cost_rate"].se == pytest.approx(cost.se / 2000)
    assert result.cost_by_cause["failure.gearbox.repair"].high == pytest.approx(Z * unseen)
    assert result.cost_cvar[0.95].se == pytest.approx(20 * unseen, rel=1e-4)
    assert result.warnings == result.notes
    assert result.warnings == (
        "Too few replications for cost: failure.gearbox.repair was seen 0 times, where 0.4 were expected; each costs"
        " about 3,000,000. The interval allows for that, but the estimate is rough. Seeing it 30 times takes about"
        " 750,000 replications.",
    )
    assert str(result).count("Too few replications") == 1
    assert result.conditional.low < 520 < result.conditional.high < 520.001
    assert "--estimator conditional, cost is 520.0" in result.conclusion
    (event,) = result.to_dict()["rare_events"]
    assert list(event.values()) == ["failure.gearbox.repair", 0, pytest.approx(0.4), pytest.approx(750_000)]


def test_a_random_cost_adds_its_own_spread():
    case = RARE_MODE.with_values({"failure.gearbox.repair.cost": {"kind": "exponential", "mean": 3e6}})
    assert pmsim.run(case)["cost"].se == pytest.approx(3e6 * math.sqrt(2 * 0.4) / 10_000, rel=1e-3)


def test_a_rare_outage_counts_through_the_price_of_downtime():
    result = pmsim.run(RARE_OUTAGE)
    assert result["cost"].se == pytest.approx(3e6 * math.sqrt(0.4) / 10_000, rel=0.01)
    assert result["downtime"].high == pytest.approx(Z * 2 * math.sqrt(0.4) / 10_000, rel=0.01)
    assert_agrees(result.conditional, 200 + 120 * (1 - 1 / 2000))


def test_a_task_that_was_never_seen_has_a_bound_but_no_expectation():
    result = pmsim.run(RARER_TASK, replications=500)
    assert result.conditional is None
    assert result.warnings[0].startswith(
        "Too few replications for cost: replacement was seen 0 times; each costs up to"
    )
    assert result.warnings[0].endswith("takes at least 15,000 replications.")
    assert result["cost"].se == pytest.approx(2 * 1e6 / 500, rel=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"failure.gearbox.repair.cost": 100},
        {"failure.gearbox.intensity.rate": 0},
        {"failure.gearbox.intensity.rate": 2e-5},
        {"failure.gearbox": None, "replacement": {"when": every(2000), "cost": 1e9}},
    ],
)
def test_no_warning_if_the_event_is_cheap_common_or_impossible(changes):
    result = pmsim.run(RARE_MODE.with_values(changes))
    assert (result.notes, result.conditional) == ((), None)


def test_only_the_first_three_events_get_a_sentence_each():
    modes = [
        {"name": str(n), "intensity": {"kind": "constant", "rate": 1e-9}, "repair": {"cost": 10 + n}} for n in range(5)
    ]
    warnings = pmsim.run(scenario(failure=modes), replications=100).warnings
    assert [warning.split()[5] for warning in warnings[:3]] == [f"failure.{n}.repair" for n in (4, 3, 2)]
    assert warnings[3:] == ("Also seen too seldom: failure.1.repair, failure.0.repair.",)


def test_precision_does_not_stop_before_the_event_has_been_seen():
    result = pmsim.run(RARE_MODE, precision=0.4, jobs=1)
    assert 30 <= result.replications * 4e-5 < 60
    assert result["cost"].low < 520 < result["cost"].high
    capped = pmsim.run(RARE_MODE, precision=0.02, replications=20_000)
    assert capped.notes[0] == (
        "The precision of 2% in cost was not reached within the cap of 20,000 replications. Use the 'conditional'"
        " estimator."
    )


def test_the_conditional_estimator_is_sharp_at_once():
    result = pmsim.run(RARE_PENALTY, estimator="conditional", precision=0.001)
    assert (result.replications < 20_000, result.notes) == (True, ())
    assert result["cost"].low < CASES["failure.repair.penalty"][1] < result["cost"].high
    assert sum(part.mean for part in result.cost_by_cause.values()) == pytest.approx(result["cost"].mean)
    assert "Counted at their expected number: failure.repair and failure.repair.penalty." in str(result)
    assert result.cost_quantiles[0.5].mean == 400


def test_failures_at_their_expectation_allow_for_a_hidden_mode_which_has_none():
    changes = {"failure.gearbox.hidden": True, "failure.gearbox.intensity.rate": 1e-7}
    failures = pmsim.run(RARE_MODE.with_values(changes), estimator="conditional", replications=200)["failures"]
    assert failures.mean == pytest.approx(4)
    assert failures.high > 4 + 2e-4


def test_validate_says_inconclusive_and_why():
    runs = [pmsim.validate(RARE_MODE, replications=10_000, seed=seed, metric="cost") for seed in SEEDS]
    assert {check.verdict for run in runs for check in run.checks} == {"inconclusive"}
    assert all("failure.gearbox.repair was seen" in run.conclusion for run in runs)
    assert runs[1].checks[0].mean == pmsim.run(RARE_MODE)["cost"].mean


def test_validate_neither_passes_a_formula_that_forgets_the_event_nor_excuses_any_value():
    verdicts = [
        pmsim.validate(RARE_MODE, formula=lambda _, value=value: value, replications=10_000).checks[0].verdict
        for value in (400, 50_000)
    ]
    assert verdicts == ["inconclusive", "differs"]


def test_validate_allows_for_what_an_unseen_event_would_have_cut_short():
    """No failure is seen, so every replication has 99 PMs, but a life that ends has fewer."""
    case = scenario(
        {"kind": "constant", "rate": 2e-5},
        100,
        major={"probability": 1, "then": "end"},
        maintenance=[{"when": every(1)}],
    )
    runs = [pmsim.validate(case, replications=1000, seed=seed, metric="maintenances") for seed in SEEDS]
    assert any(run.checks[0].mean == 99 for run in runs)
    assert all(run.passed for run in runs)


@pytest.mark.parametrize("seed", range(3))
def test_optimize_finds_the_optimum_that_the_unseen_event_sets(seed):
    assert min(range(2, 50), key=major_cost) == 12
    result = pmsim.optimize(RARE_MAJOR, {INTERVAL: (100, 2500)}, seed=seed, replications=500)
    assert result.best[INTERVAL] == 416.7
    assert result.objective.mean == pytest.approx(major_cost(12), rel=1e-3)
    assert ("failure.major" in result.conditioned, result.warnings) == (True, ())


def test_an_event_that_is_rare_only_near_the_optimum_is_still_counted():
    """Age replacement, whose exact optimum is 3,263."""
    case = scenario(
        {"kind": "power_law", "shape": 6, "scale": 1e4},
        "cycle",
        major={"probability": 1, "cost": 5000},
        replacement={"when": every(15_000), "cost": 30},
    )
    result = pmsim.optimize(case, {"replacement.when.interval": (1000, 15_000)}, method="simulation", replications=500)
    assert result.best["replacement.when.interval"] == pytest.approx(3263, rel=0.03)
    assert result.profiles[0].near == pytest.approx((3055, 3467), rel=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_on_a_rare_loss(seed):
    """k stretches risk 1e-4·k·(5/k)^2.5, which is under 5e-5 from k = 24."""
    case = RARE_MAJOR.with_values({"failure.major": {"probability": 1e-4, "then": "end"}})
    options = {"constraints": ["mission_success>=0.99995"], "seed": seed, "replications": 1000}
    result = pmsim.optimize(case, {INTERVAL: (100, 2500)}, **options)
    assert (result.feasible, math.ceil(5000 / result.best[INTERVAL])) == (True, 24)
    assert 1 - result.constraints["mission_success>=0.99995"].mean == pytest.approx(1e-4 * 5**2.5 / 24**1.5, rel=1e-3)


def test_compare_ranks_by_the_expectation():
    policies = [RARE_MAJOR.with_values({INTERVAL: 5000 / k, "name": str(k)}) for k in (5, 12)]
    result = pmsim.compare(policies, replications=500)
    assert (result.best, result.warnings) == ("12", ())
    assert result.differences[0].difference.mean == pytest.approx(major_cost(5) - major_cost(12), rel=1e-3)


def test_compare_cannot_call_it_when_a_task_is_unseen():
    safe = RARE_TASK.with_values({"replacement": None, "failure.repair.cost": 1500, "name": "safe"})
    result = pmsim.compare([RARER_TASK, safe], replications=500)
    assert result.best is None
    assert "scenario: Too few replications for cost: replacement was seen 0 times" in result.conclusion


def test_stress_sees_that_the_unseen_event_matters():
    table = {"only_listed": True, "inputs": {"failure.major.cost": [2.5e7, 7.5e7]}, "samples": 32}
    result = pmsim.stress(RARE_MAJOR.with_values({"stress": table}), replications=300, regret=False)
    swing = 500 * 10 * 0.5**2.5
    assert [each.change.mean for each in result.tornado[0]] == pytest.approx([-swing, swing], rel=1e-3)
    assert_agrees(result.uncertainty.outlooks["scenario"].input_sd, swing / math.sqrt(3))


def test_a_sweep_and_the_repair_time_study_do_not_overlook_it():
    swept = pmsim.sweep(RARE_MODE, {"failure.gearbox.repair.cost": [1, 3e6]}, replications=1000)
    assert swept.warnings[0] == (
        "At 1 of the 2 points a rare event was seen too seldom, as at failure.gearbox.repair.cost = 3000000."
    )
    assert "failure.gearbox.repair was seen 0 times" in swept.conclusion
    timed = pmsim.repair_time(RARE_MODE.with_values({"failure.seal.repair.duration": 1}), scales=[1], replications=500)
    assert timed.as_given.contrasts["cost"].first.mean == pytest.approx(520)
    rough = pmsim.repair_time(RARER_TASK, scales=[0.001], replications=500)
    assert "replacement was seen 0 times" in rough.conclusion


QUICK = {"kind": "exponential", "mean": 0.02}
SELDOM_SEEN = {
    "an outage that ends a cycle": scenario(
        STEEP, "cycle", major={"probability": 1, "duration": 30}, replacement={"when": every(40)}
    ),
    "the only outage": scenario({"kind": "constant", "rate": 1e-5}, repair={"duration": QUICK}),
    "a wait for a crew, and the system's outage": scenario(
        {"kind": "constant", "rate": 0.1},
        10,
        repair={"duration": QUICK},
        fleet={"units": 3, "crews": 2, "required_up": 1},
    ),
    "a stock-out": scenario(
        {"kind": "constant", "rate": 0.2},
        10,
        major={"probability": 1},
        fleet={"spares": {"stock": 2, "lead_time": QUICK}},
    ),
    "any demand for a spare": scenario(
        {"kind": "constant", "rate": 1e-6}, major={"probability": 1}, fleet={"spares": {"stock": 0, "lead_time": QUICK}}
    ),
}


@pytest.mark.parametrize("case", SELDOM_SEEN.values(), ids=SELDOM_SEEN)
def test_validate_raises_no_alarm_on_any_metric_that_rests_on_an_unseen_event(case):
    runs = [pmsim.validate(case, replications=500, seed=seed) for seed in range(5)]
    assert all(run.passed for run in runs)
    assert any(check.mean in (0, 1) and check.mean != check.exact for run in runs for check in run.checks)


def test_an_unseen_outage_widens_each_part_of_the_downtime():
    repair = {"delay": 3, "duration": 1}
    case = scenario({"kind": "constant", "rate": 1e-9}, 1e6, repair=repair, fleet={"units": 2, "crews": 2})
    result, error = pmsim.run(case, replications=200), math.sqrt(2e-3 / 200)
    errors = [result[name].se for name in ("downtime_delay", "downtime_work", "downtime_crew", "crew_utilisation")]
    assert errors == pytest.approx([3 * error, error, 0, error / 2 / 1e6], rel=1e-4)


def test_an_event_that_hardly_any_run_would_see_widens_the_interval_by_nine_times_its_mean():
    cost = pmsim.run(scenario({"kind": "constant", "rate": 1e-12}, repair={"cost": 1e10}), replications=200)["cost"]
    assert (cost.mean, cost.high) == pytest.approx((0, Z * math.sqrt(20)))


def test_validate_names_the_scenario_of_each_rare_event_and_only_the_first_five():
    alone = pmsim.validate(RARE_MODE, replications=100)
    assert alone.warnings[0].startswith("Too few replications")
    cases = [RARE_MODE.with_values({"name": name}) for name in "abcdef"]
    assert [warning[:6] for warning in pmsim.validate(cases, replications=100).warnings] == [
        f"{n}: Too" for n in "abcde"
    ]
    beside = pmsim.validate(cases[:2], replications=5000, formula=lambda case: 520 if case.name == "a" else 1e6)
    assert [warning[:6] for warning in beside.warnings] == ["a: Too"]
