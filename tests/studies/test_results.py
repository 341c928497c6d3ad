"""What every result and record promises, and what the studies choose when they are not told."""

import dataclasses
import importlib
import inspect
import json
import pkgutil

import pytest

import pmsim
from pmsim import results, studies
from pmsim.report.result import Result
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation import evaluator
from pmsim.studies.evaluation.comparability import main_metric
from tests.helpers import NEVER, every, scenario

INTERVAL = "maintenance.pm.when.interval"
CASE = scenario(horizon=20, repair={"cost": 1}, maintenance=[{"when": every(10), "cost": 1}], stress={"samples": 32})


def records():
    for package in (results, studies):
        for entry in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
            for _, member in inspect.getmembers(importlib.import_module(entry.name), dataclasses.is_dataclass):
                if member.__module__ == entry.name:
                    yield member


def test_no_record_can_be_changed_and_a_result_shows_as_its_report():
    classes = list(records())
    assert len(classes) > 35
    for each in classes:
        with pytest.raises(dataclasses.FrozenInstanceError):
            object.__new__(each).anything = 1
        if issubclass(each, Result):
            assert (each.__repr__, each.__hash__) == (Result.__repr__, object.__hash__)
            private = [name for name in inspect.signature(each).parameters.values() if name.name.startswith("_")]
            assert all(parameter.kind is parameter.KEYWORD_ONLY for parameter in private)


@pytest.mark.parametrize(
    ("changes", "metric"),
    [
        ({}, "failures"),
        ({"failure.repair.cost": 1}, "cost"),
        ({"failure.repair.cost": 0.5, "run.horizon": "cycle"}, "cost_rate"),
        ({"failure.repair.penalty": {"limit": 1, "cost": 1}}, "cost"),
        ({"costs.downtime_rate": 1}, "cost"),
        ({"fleet.spares": {"stock": 1}}, "failures"),
        ({"fleet.spares": {"stock": 1, "holding_rate": 1}}, "cost"),
    ],
)
def test_the_main_metric(changes, metric):
    assert main_metric(scenario(replacement={"when": every(5)}).with_values(changes)) == metric


@pytest.mark.parametrize(
    ("affordable", "given", "size"), [(1, None, 300), (777, None, 777), (1e9, None, 200_000), (777, 1, 2), (777, 5, 5)]
)
def test_a_search_sizes_its_runs_within_the_stated_bounds(affordable, given, size, monkeypatch):
    monkeypatch.setattr(Runner, "affordable", lambda *_: affordable)
    assert evaluator.search_replications(CASE, Runner([CASE], {"replications": given}, None), 1) == size


def test_the_sizes_of_the_runs_that_a_study_reports(monkeypatch):
    monkeypatch.setattr(Runner, "affordable", lambda *_: 3000)
    sizes = [
        pmsim.optimize(CASE, {INTERVAL: (9, 11)}, method="simulation", replications=given).replications
        for given in (None, 1, 50)
    ]
    assert sizes == [12_000, 2, 50]
    for affordable, each_world in ((3000, 600), (1000, 300)):
        monkeypatch.setattr(Runner, "affordable", lambda *_, affordable=affordable: affordable)
        result = pmsim.stress(CASE, regret=False)
        assert (result.replications, result.uncertainty.replications, result.uncertainty.worlds) == (
            affordable,
            each_world,
            32,
        )


def test_validate_shares_its_work_among_the_scenarios(monkeypatch):
    monkeypatch.setattr(Runner, "affordable", lambda _, __, seconds: int(seconds * 9000))
    sizes = [pmsim.validate([CASE] * count).checks[0].replications for count in (1, 2)]
    assert sizes == [18_000, 10_000]


def stop_at_once(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "study",
    [
        lambda **options: pmsim.compare([CASE, CASE], **options),
        lambda **options: pmsim.validate(CASE, **options),
        lambda **options: pmsim.stress(CASE, **options),
        lambda **options: pmsim.run(CASE, **options),
    ],
)
def test_an_interrupted_study_has_a_partial_result_that_says_so(study):
    with pytest.raises(pmsim.Interrupted) as stopped:
        study(replications=20_000, jobs=1, progress=stop_at_once)
    partial = stopped.value.partial
    assert partial.notes[0].startswith("Interrupted: this is a partial result")
    assert json.loads(partial.to_json()).get("partial", True)


def test_an_interrupted_search_has_none():
    with pytest.raises(pmsim.Interrupted) as stopped:
        pmsim.optimize(CASE, {INTERVAL: (2, 9)}, method="simulation", progress=stop_at_once)
    assert stopped.value.partial is None


@pytest.mark.parametrize(
    "study",
    [
        lambda **options: pmsim.optimize(CASE, {INTERVAL: (2, 15)}, method="simulation", **options),
        lambda **options: pmsim.stress([CASE, CASE.with_values({INTERVAL: 5})], **options),
        lambda **options: pmsim.repair_time(CASE, **options),
    ],
)
def test_progress_only_rises_and_gets_most_of_the_way(study):
    shares = []
    result = study(replications=20, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.2 < 0.7 < shares[-1] <= 1
    assert not getattr(result, "partial", False)


def test_which_replications_can_be_traced():
    assert [pmsim.trace(CASE).replication, pmsim.trace(CASE, 10**10 - 1).replication] == [0, 10**10 - 1]
    for replication in (-1, 10**10, 0.5):
        with pytest.raises(pmsim.InputError, match="counted from 0"):
            pmsim.trace(CASE, replication)
    with pytest.raises(pmsim.InputError, match="about 2,000,204 events, past the limit of 2,000,000"):
        pmsim.trace(scenario(NEVER, 100.5, maintenance=[{"when": every(1)}], fleet={"units": 19_804}))


def test_the_name_of_each_point_of_a_grid():
    names = [
        [check.scenario for check in pmsim.validate(cases, vary={INTERVAL: [5]}, metric="cost", replications=20).checks]
        for cases in (CASE, [CASE, CASE.with_values({"name": "other"})])
    ]
    assert names == [["interval = 5"], ["scenario (interval = 5)", "other (interval = 5)"]]


def test_validate_leaves_out_what_holds_by_construction():
    def metrics(**tables):
        return {check.metric for check in pmsim.validate(scenario(**tables), replications=20).checks}

    assert metrics() == {"failures"}
    ending = {"probability": 1e-3, "then": "end"}
    assert metrics(major=ending) == {"failures", "major_failures", "availability", "mission_success"}
    assert metrics(horizon="cycle", replacement={"when": every(5)}) == {"failures", "replacements", "length"}
    assert pmsim.validate(scenario(), metric="crew_wait").unchecked == {"scenario": {"any": "none gives crew_wait"}}


def test_the_note_on_few_major_failures():
    case = scenario(horizon=20, major={"probability": 0.005})
    few, many = (pmsim.run(case, replications=count) for count in (500, 3000))
    seen = round(500 * few["major_failures"].mean)
    assert (f"Major failures were seen {seen} times" in few.notes[0], many.notes) == (True, ())
    assert pmsim.run(case, replications=500, estimator="rare").notes == ()


def test_the_precision_of_a_rare_loss_is_that_of_the_chance_of_losing():
    case = scenario(horizon=20, repair={"effect": "perfect"}, major={"probability": 1e-6})
    success = pmsim.run(case, estimator="rare", precision=0.004)["mission_success"]
    assert 0.002 < (success.high - success.low) / 2 / (1 - success.mean) <= 0.004
    assert "not reached" in pmsim.run(scenario(NEVER), precision=0.5, replications=300).notes[0]


def test_a_run_has_these_quantiles_and_curves_only_if_asked():
    result = pmsim.run(CASE, replications=20, curves=False)
    assert (list(result.cost_quantiles), list(result.cost_cvar)) == (
        [0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99],
        [0.9, 0.95, 0.99],
    )
    assert (result.curves, result.partial, result.superseded) == (
        None,
        False,
        {"maintenance.pm": pmsim.Estimate.exact(0)},
    )
    with pytest.raises(KeyError, match="Did you mean 'cost'"):
        result["cots"]


def test_a_run_results_positional_fields_are_those_of_the_first_release():
    positional = [field.name for field in dataclasses.fields(pmsim.RunResult) if not field.kw_only]
    assert positional[-3:] == ["cost_cvar", "partial", "notes"]


def test_each_part_of_a_stress_test_has_its_share_of_the_progress():
    """The first of three opening steps is 5%, all at once ends at 90%, and the break-evens take the rest."""
    random = CASE.with_values({"failure.repair.effect": {"kind": "kijima2", "q": 0.9}, "stress.only_listed": True})
    random = random.with_values({"stress.inputs": {"failure.repair.cost": [0.5, 2]}})
    shares = []
    pmsim.stress([random, random.with_values({INTERVAL: 5})], replications=20, progress=shares.append)
    assert shares[0] == pytest.approx(0.05)
    assert pytest.approx(min(shares, key=lambda share: abs(share - 0.9))) == 0.9
    assert shares == sorted(shares)
    assert 0.9 < shares[-1] <= 1


def test_a_trace_as_data():
    trace = pmsim.trace(scenario(NEVER, 9, maintenance=[{"when": every(5), "cost": 2}]))
    data = trace.to_dict()
    assert (data["length"], data["engine"], data["events"]) == (9, "batch", trace.rows())
    assert trace.to_csv().splitlines()[1].startswith("0,0,maintenance,pm,5.0,5.0,")
