"""A slice of the audit, and proof that its references are right and that each of its checks can fail."""

import math
from collections import Counter
from dataclasses import replace

import pytest

import pmsim
from pmsim.simulation.plan.statistic_names import Window
from validation.audit import advice, coverage, grid, invariance, long_run, runs, tasks, variants
from validation.audit.__main__ import main
from validation.audit.cases import Case, draw
from validation.audit.costs import Costs
from validation.audit.draft import calendar, constant
from validation.audit.features import FEATURES
from validation.audit.findings import Findings, audit
from validation.audit.markov import exact_metrics
from validation.audit.marks import Coverage, is_gross_miss, marks_of
from validation.audit.runs import Interval
from validation.audit.safety_function import SafetyFunction

CHANNEL = SafetyFunction(1, 1, 2e-5, 0, 0, 0, 1e-3, 8760, 4, staggered=False, detection=1, outage=0)


def machine(name, interval):
    mode = {"name": "wear", "intensity": {"kind": "weibull", "shape": 2, "scale": 1000}, "repair": {"cost": 1000}}
    return {"name": name, "failure": [mode], "maintenance": [{"name": "pm", "when": calendar(interval), "cost": 250}]}


def case_of(tables):
    return Case(1, 0, "plant", (), {"name": "Test", "time_unit": "h", "run": {"horizon": 4000}} | tables)


PUMP = case_of({"equipment": [machine("pump", 1000)], "system": {"series": ["pump"]}})
"""With k equal stretches it costs 16,000/k + 250·(k − 1), which is least at k = 8."""


def missed(**checks):
    return [mark.requirement for mark in marks_of(Findings(1, **checks)) if not mark.met]


def test_a_slice_of_the_intervals_and_of_invariance():
    """So few scenarios cannot settle 92% against 95%, so the coverage is held to four standard errors."""
    found = audit(1, range(6), ["coverage", "invariance"], jobs=1)
    assert not found.errors
    assert not [check for check in found.intervals if is_gross_miss(check)]
    assert {check.estimator for check in found.intervals} >= {*coverage.ESTIMATORS, "pfd_avg"}
    # The metrics of one run go together, so it is the runs that are independent.
    trials = len({check.flags for check in found.intervals})
    assert Coverage.of(found.intervals).share > 0.95 - 4 * math.sqrt(0.95 * 0.05 / trials)
    assert len(found.variants) >= 3 * 6
    assert not [check for check in found.variants if check.changes]


def test_a_slice_of_the_long_run(monkeypatch):
    """The audit must object to a short window with no warm-up, once pmsim is blind to the drift within it."""
    monkeypatch.setattr(long_run, "_REPLICATIONS", 10)
    checks = audit(1, [2, 4], ["long_run"], jobs=1).intervals
    assert {check.scenario for check in checks} == {2, 4}
    assert max(check.errors for check in checks) < 4
    monkeypatch.setattr("pmsim.simulation.runner.long_run._window_for", lambda *_: (Window(0.0, 0.0, 500.0), 0.0))
    monkeypatch.setattr("pmsim.results.scenario_estimates.ScenarioEstimates._drift", lambda *_: 0.0)
    monkeypatch.setattr(long_run, "SHORT_RUNS", (4000,))
    assert max(check.errors for check in long_run.check(PUMP)) > 6


def test_a_slice_of_the_advice():
    """The first safety function, and the first scenario with one task, which is the quickest to search."""
    cases = [draw(1, number) for number in range(20)]
    guarded = next(case for case in cases if case.function)
    simple = next(case for case in cases if case.layout == "cycle" and len(tasks.tasks(case.tables)) == 1)
    found = audit(1, [guarded.number, simple.number], ["advice"], jobs=1)
    assert [miss for mark in marks_of(found) for miss in mark.misses] == []
    assert any(check.guards for check in found.studies)
    assert any(check.over_best for check in found.studies)


def test_every_scenario_is_valid_in_every_form_and_every_feature_is_drawn():
    cases = [draw(1, number) for number in range(200)]
    for case in cases:
        pmsim.Scenario.from_dict(variants.in_days(variants.reordered(case.tables)))
    counts = Counter(name for case in cases for name in case.features)
    assert counts.keys() == {feature.name for feature in FEATURES}
    assert min(counts.values()) >= 5
    assert draw(1, 7) == cases[7]
    assert draw(2, 7).tables != cases[7].tables


def test_a_key_of_unknown_dimension_is_not_converted_silently():
    with pytest.raises(KeyError, match="discount_rate"):
        variants.in_days({"costs": {"discount_rate": 1e-5}})


def test_the_markov_chain_matches_the_formulas_for_instant_repair():
    exposure = CHANNEL.hidden_rate * CHANNEL.interval
    fails, mean_up = -math.expm1(-exposure), -math.expm1(-exposure) / exposure
    assert exact_metrics(CHANNEL) == pytest.approx(
        {
            "pfd_avg": 1 - mean_up,
            "function_losses": 4 * fails,
            "pfh": fails / CHANNEL.interval,
            "function_reliability": math.exp(-4 * exposure),
        },
        rel=1e-6,
    )
    pair = exact_metrics(replace(CHANNEL, channels=2))
    assert pair["pfd_avg"] == pytest.approx(1 - 2 * mean_up - math.expm1(-2 * exposure) / (2 * exposure), rel=1e-6)
    assert pair["function_losses"] == pytest.approx(4 * fails**2, rel=1e-6)
    only_tests = exact_metrics(replace(CHANNEL, hidden_rate=0, outage=2))
    assert only_tests["pfd_avg"] == pytest.approx(3 * 2 / CHANNEL.horizon)
    assert only_tests["function_losses"] == pytest.approx(3)


@pytest.mark.parametrize(("staggered", "outage"), [(False, 0), (True, 0), (False, 15), (True, 15)])
def test_the_markov_chain_matches_a_plain_run_in_which_everything_overlaps(staggered, outage):
    function = SafetyFunction(2, 1, 4e-3, 8e-3, 2e-3, 3e-3, 40, 100, 4, staggered, 0.7, outage)
    result = runs.run(runs.without_pfd_sampling(function.tables()), 10_000, 1)
    down = Interval.read(result["metrics"]["system_availability"]).complement()
    assert "pfd_avg" not in result["metrics"]
    assert down.mean == pytest.approx(exact_metrics(function)["pfd_avg"], abs=4 * down.se)


@pytest.mark.parametrize(
    ("bias", "width", "warning", "expected"),
    [
        (1.2, 1, "", ["`control` intervals cover", "No miss by more than 6"]),
        (1.2, 1, "Too few replications.", ["`control` intervals cover"]),
        (1, 0.01, "Too few replications.", ["`control` intervals cover"]),
    ],
)
def test_a_biased_or_overconfident_estimator_is_caught(monkeypatch, bias, width, warning, expected):
    honest = runs.run

    def faulty(tables, replications, seed, estimator="plain"):
        result = honest(tables, replications, seed)
        if estimator == "control":
            result["conclusion"] += warning
            for estimate in (result["metrics"][name] for name in ("cost", "failures")):
                mean, se = estimate["mean"] * bias, estimate["se"] * width
                estimate.update(mean=mean, se=se, low=mean - 1.96 * se, high=mean + 1.96 * se)
        return result

    monkeypatch.setattr(runs, "run", faulty)
    found = missed(intervals=[check for check in coverage.check(PUMP) if check.estimator == "control"])
    assert len(found) == len(expected)
    assert all(map(str.startswith, found, expected))


def test_the_error_of_the_reference_counts_on_the_side_that_faces_the_estimate():
    estimate = Interval(10, 1.5, 7, 13)
    assert not estimate.agrees_with(Interval.exact(13.1))
    assert estimate.agrees_with(Interval(14.9, 2, 10.9, 15))
    assert not estimate.agrees_with(Interval(15.1, 2, 11.1, 30))


def test_dearer_advice_and_advice_far_from_the_best_are_caught():
    adviser = advice.Adviser(PUMP)

    def judged(stretches):
        policy = {"equipment.pump.maintenance.pm": 4000 / stretches}
        return advice.judge(adviser, "optimize", tasks.with_policy(PUMP.tables, policy))

    dearer, given, best = judged(3), judged(4), judged(8)
    assert dearer.over_given.share == pytest.approx((16_000 / 3 + 500) / 4750 - 1, abs=dearer.over_given.margin(1e-4))
    assert [text[:19] for text in missed(studies=[dearer])] == ["No advice is dearer", "Advice is within 2%"]
    assert [text[:19] for text in missed(studies=[given])] == ["Advice is within 2%"]
    assert not missed(studies=[best])


def test_the_grid_finds_a_shared_stop_and_a_task_that_does_not_pay():
    equipment = [machine("pump", 700), machine("mill", 1100)]
    case = case_of({"equipment": equipment, "system": {"series": ["pump", "mill"]}, "costs": {"stop_cost": 3000}})
    best = grid.cheapest(case.tables, list(tasks.tasks(case.tables)), Costs(case))
    pump, mill = map(tasks.setting, tasks.tasks(best).values())
    assert pump == mill
    dear = pmsim.Scenario.from_dict(PUMP.tables).with_values({"equipment.pump.maintenance.pm.cost": 1e5}).to_dict()
    assert not tasks.tasks(grid.cheapest(dear, list(tasks.tasks(dear)), Costs(PUMP)))


def test_a_guard_is_a_task_on_a_hidden_failure_with_no_price():
    stuck = {"name": "stuck", "hidden": True, "intensity": constant(1e-5)}
    valve = {"failure": [stuck], "inspection": [{"name": "proof", "when": calendar(1000)}]}
    equipment = [machine("pump", 500), valve | {"name": "trip"}, valve | {"name": "relief"}]
    case = case_of({"equipment": equipment, "system": {"series": ["pump", "trip"]}})
    priced, relief = case.tables | {"costs": {"system_downtime_rate": 1}}, "equipment.relief.inspection.proof"
    assert tasks.guards(case.tables) == ["equipment.trip.inspection.proof", relief]
    assert tasks.guards(priced) == [relief]
    assert not tasks.guards(case.tables | {"costs": {"downtime_rate": 1}})
    for interval, count in [(None, 1), (1001, 1), (1000, 0), (500, 0)]:
        assert len(tasks.loosened_guards(priced, tasks.with_policy(priced, {relief: interval}))) == count


def test_a_conclusion_that_changes_is_caught():
    def result(trips):
        equipment = [
            {"name": name, "failure": [{"name": "trip", "intensity": constant(rate), "repair": {"duration": 5}}]}
            for name, rate in zip(("pump", "mill"), trips, strict=True)
        ]
        tables = {"equipment": equipment, "system": {"series": ["pump", "mill"]}, "costs": {"stop_cost": 1}}
        return runs.run(case_of(tables).tables, 500, 1)

    given, other = result([3e-3, 1e-3]), result([1e-3, 6e-3])
    changed = [check.subject for check in invariance.compare_results(0, "other", given, other) if check.changes]
    assert changed == ["estimates", "criticality", "most critical equipment"]
    assert not missed(variants=invariance.compare_results(0, "same", given, given))


def test_the_command_lists_a_miss_writes_its_scenario_and_fails(monkeypatch, tmp_path, capsys):
    words = ["--only", "2", "--part", "invariance", "--jobs", "1", "--write", str(tmp_path)]
    monkeypatch.setattr(variants, "in_days", lambda tables: tables | {"time_unit": "d"})
    assert main([*words, "--report", str(tmp_path / "audit.md")]) == 1
    assert "Scenario 2, in days, estimates: cost_rate goes from" in capsys.readouterr().out
    assert "pmsim misses 1 of the 2 marks" in (tmp_path / "audit.md").read_text()
    assert pmsim.load(tmp_path / "2.toml") == pmsim.Scenario.from_dict(draw(1, 2).tables)
