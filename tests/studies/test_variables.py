"""Every study reaches a scenario's variables, and none takes a formula for a number."""

import csv
import math

import numpy as np
import pytest
from scipy import stats

import pmsim
from pmsim.cli.main import main
from pmsim.model.distributions import average
from pmsim.simulation.variance_reduction.typical_jobs import typical_jobs
from pmsim.studies.evaluation.changes import difference
from pmsim.studies.repair_time.study import with_times_scaled
from pmsim.studies.search.default_ranges import default_ranges
from pmsim.studies.search.variables import takes_integers
from pmsim.studies.stress.inputs import inputs_of
from pmsim.studies.stress.perturbation import with_inputs
from pmsim.studies.stress.wrong_models import wrong_models_for
from tests.helpers import NEVER, WEIBULL, assert_agrees, every, scenario, totals_on

QUOTE = {"per": "job", "kind": "exponential", "mean": 2}
BY_COUNT = scenario(
    WEIBULL | {"scale": "life"},
    "cycle",
    variables={"T": 4, "life": 10, "price": 2},
    repair={"cost": "price * n"},
    replacement={"when": every("T"), "cost": 6},
    expected={"cost_rate": "(6 + price * (cumulative(T) + cumulative(T)**2 / 2)) / T"},
)
"""With N failures, Poisson of mean Λ, the repairs cost N(N + 1)/2 prices."""


def cost_rate(interval):
    failures = (interval / 10) ** 2
    return (6 + 2 * failures + failures**2) / interval


def test_a_right_formula_agrees_over_a_range():
    result = pmsim.validate(BY_COUNT, vary={"variables.T": [5, 10, 15]}, replications=20_000)
    assert [check.exact for check in result.checks] == pytest.approx([cost_rate(each) for each in (5, 10, 15)])
    assert {(check.verdict, check.source) for check in result.checks} == {("agrees", "your formula")}
    assert "No closed form" not in result.to_dict()["conclusion"]


def test_a_wrong_formula_is_told_where_and_by_how_much(tmp_path):
    wrong, grid = {"cost_rate": "(6 + price * cumulative(T)) / T"}, {"variables.T": [1, 2, 10, 15, 20]}
    result = pmsim.validate(BY_COUNT, expected=wrong, vary=grid, replications=40_000)
    assert (
        "For T = 10 to 20, your cost_rate is 11% to 53% too low. It agrees for T = 1 to 2."
        in result.to_dict()["conclusion"]
    )
    curve = result.plot(tmp_path / "range.png").axes[0].lines[0]
    assert curve.get_ydata() == pytest.approx([(6 + each**2 / 50) / each for each in grid["variables.T"]])


def test_optimize_searches_the_constants_of_the_policy_and_advises_by_their_names():
    assert list(default_ranges(BY_COUNT)) == ["variables.T"]
    best = pmsim.optimize(BY_COUNT, replications=4000, jobs=1).to_dict()["advice"]["changes"]
    assert list(best) == ["variables.T"]
    assert cost_rate(best["variables.T"]) < 1.01 * min(map(cost_rate, np.arange(5, 20, 0.1)))


def test_a_price_or_a_life_that_the_policy_reads_is_not_a_setting():
    variables = {"N": 3, "share": 0.5, "life": 10, "price": 4, "spent": 1, "steps": [3, 2], "quote": QUOTE}
    tasks = [
        {"when": every("share * life"), "only_if": "quote < price and n <= N and spent", "set": {"spent": 0}},
        {"name": "wash", "when": every("steps[n]"), "cost": "price"},
    ]
    case = scenario(WEIBULL | {"scale": "life"}, variables=variables, maintenance=tasks)
    assert default_ranges(case).keys() == {f"variables.{name}" for name in ("N", "share", "steps.0", "steps.1")}
    assert takes_integers(case, "variables.N", 3)
    assert not takes_integers(case, "variables.share", 3)


def test_a_change_of_a_variable_is_not_also_a_change_of_what_reads_it():
    assert difference(BY_COUNT, BY_COUNT.with_values({"variables.T": 7})) == ({"variables.T": 7}, ())


def test_scenarios_whose_formulas_read_other_prices_are_not_like_for_like():
    for change, is_warned in (({"variables.price": 1}, True), ({"variables.T": 9}, False)):
        result = pmsim.compare([BY_COUNT, BY_COUNT.with_values(change | {"name": "other"})], replications=200)
        assert ("not like for like" in str(result)) == is_warned


def test_stress_varies_the_variables_and_scales_the_formulas_that_read_none():
    case = BY_COUNT.with_values({"failure.repair.duration": "0.1 * n"})
    inputs = {each.path: each for each in inputs_of([case])}
    assert inputs.keys() == {
        *("variables.life", "variables.price"),
        *("failure.intensity.shape", "failure.repair.duration", "replacement.cost"),
    }
    changed = with_inputs(case, {inputs["variables.life"]: 8, inputs["failure.repair.duration"]: 2})
    assert changed.failure.intensity.scale == 8
    assert changed.failure.repair.duration.source == "2.0 * (0.1 * n)"


def test_stress_runs_on_formulas_of_every_kind():
    pm = {"when": every("4 + n"), "effect": {"kind": "kijima2", "q": "p[n]"}, "cost": "quote", "only_if": "age > least"}
    case = scenario(
        {"kind": "formula", "rate": "0.02 * age", "cumulative": "0.01 * age**2"},
        30,
        variables={"p": [0.2, 0.95], "least": 3, "quote": QUOTE},
        repair={"cost": 5, "duration": lambda n: 0.1 * n},
        maintenance=pm,
        stress={"samples": 32},
    )
    assert all(change(case) for name, change in wrong_models_for(case).items() if "crew" not in name)
    result = pmsim.stress(case, regret=False, replications=100, jobs=1)
    assert not [note for note in result.notes if "cannot be run" in note]
    assert "failure.intensity.rate and failure.repair.duration are factors" in " ".join(result.notes)


@pytest.mark.parametrize("duration", ["0.5 * n", [0.5, 1, 1.5], lambda n: n / 2])
def test_repair_time_scales_a_formula(duration):
    case = scenario(NEVER, 35, maintenance={"when": every(10), "duration": duration})
    assert totals_on("event_loop", with_times_scaled(case, 2), 1)["downtime"] == 6
    assert average(typical_jobs(case)["maintenance.pm"].duration) == pytest.approx(1)


def test_a_rare_job_whose_cost_is_a_formula_widens_the_interval():
    major = {"probability": "quote > 24", "cost": "1e6 * quote"}
    result = pmsim.run(
        scenario(horizon=10, variables={"quote": QUOTE}, repair={"cost": 1}, major=major), replications=2000
    )
    assert result["major_failures"].mean == 0
    assert result["cost"].high > 1 + math.exp(-12) * 26e6
    assert "failure.major was seen 0 times" in " ".join(result.warnings)


def test_a_sharper_estimator_declines_a_formula_and_says_so():
    failure = {"hidden": True, "intensity": {"kind": "constant", "rate": "0.02 * frailty"}}
    frailty = {"per": "unit", "kind": "empirical", "values": [1, 3]}
    tables = {"failure": failure, "inspection": {"when": every(10)}, "run": {"horizon": 10, "seed": 1}}
    result = pmsim.run(pmsim.Scenario.from_dict(tables | {"variables": {"frailty": frailty}}), estimator="conditional")
    assert_agrees(result["pfd_avg"], np.mean([1 + math.expm1(-x) / x for x in (0.2, 0.6)]))
    assert "pfd_avg is a plain mean" in result.notes[0]
    assert "'conditional' estimator cannot allow for formulas" in result.notes[1]
    with pytest.raises(pmsim.InputError, match="cannot allow for"):
        pmsim.run(scenario(major={"probability": "0.1 / n"}), estimator="rare")


def test_exact_gives_the_closed_forms_or_the_reason_for_none():
    constant = BY_COUNT.with_values({"failure.repair.cost": "price"})
    assert pmsim.exact(constant)["cost_rate"] == pytest.approx((6 + 2 * 0.16) / 4)
    assert not pmsim.exact(BY_COUNT)
    with pytest.raises(KeyError, match="it has a formula that varies"):
        pmsim.exact(BY_COUNT)["cost"]


def test_the_samples_are_the_replications_behind_the_estimates(tmp_path):
    case = pmsim.example("haul_trucks").with_values({"run.horizon": 2000})
    result = pmsim.run(case, replications=700, seed=1, samples=True)
    assert {"cost", "failures", "availability"} < result.samples.keys()
    for name, values in result.samples.items():
        assert (len(values), values.mean()) == (700, pytest.approx(result[name].mean))
    assert result.samples["failures"][650] == sum("failure" in e.event for e in pmsim.trace(case, 650, seed=1).events)
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "run",
                "haul_trucks",
                "--set",
                "run.horizon=2000",
                "-n",
                "700",
                "--seed",
                "1",
                "--samples",
                str(tmp_path / "s.csv"),
            ]
        )
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [(int(row["replication"]), float(row["cost"])) for row in rows] == list(enumerate(result.samples["cost"]))
    with pytest.raises(pmsim.InputError, match="cannot go with a checkpoint"):
        pmsim.run(case, samples=True, checkpoint=tmp_path / "kept.json")


def test_stress_holds_the_scale_of_a_power_law_whose_coefficient_is_a_formula():
    case = scenario({"kind": "power_law", "shape": 2, "coefficient": "1 / life**2"}, variables={"life": 10})
    inputs = {each.path: each for each in inputs_of([case])}
    changed = with_inputs(case, {inputs["failure.intensity.shape"]: 3, inputs["variables.life"]: 8})
    assert changed.failure.intensity.characteristic_life == pytest.approx(8)


@pytest.mark.parametrize(
    "cost",
    [
        "5000 if n == 15 else 1",
        "1 + 4999 * (n == 15)",
        {"kind": "empirical", "values": [1, 5000], "weights": [6000, 1]},
    ],
)
def test_a_costly_outcome_that_the_run_did_not_see_widens_the_interval(cost):
    case = scenario(horizon=24, repair={"cost": cost})
    true = 5.76 + 4999 * (5.76 / 6001 if isinstance(cost, dict) else stats.poisson.sf(14, 5.76))
    results = [pmsim.run(case, replications=300, seed=seed, curves=False) for seed in range(12)]
    assert sum(result["cost"].low < true < result["cost"].high for result in results) >= 11
    assert all("the highest value of failure.repair.cost was seen" in result.warnings[0] for result in results)


def test_a_misspelt_variable_is_refused_and_an_unread_one_is_noted():
    with pytest.raises(pmsim.InputError, match=r"no formula reads 'prize'\. Did you mean 'price'"):
        BY_COUNT.with_values({"variables.prize": 3})
    assert "No formula reads variables.x" in pmsim.run(scenario(variables={"x": 1}), replications=40).notes[0]


def test_a_key_that_is_a_variable_is_not_varied_apart_from_what_else_reads_it():
    vary = {"replacement.when.interval": [5, 20]}
    assert pmsim.validate(BY_COUNT, vary=vary, replications=2000).passed
    with pytest.raises(pmsim.InputError, match=r"Vary variables\.T so that they follow"):
        pmsim.optimize(BY_COUNT.with_values({"replacement.cost": "5 + T"}), vary)


def test_a_list_of_equal_intervals_is_searched_by_entry():
    assert list(default_ranges(scenario(maintenance={"when": every([3, 3])}))) == [
        f"maintenance.pm.when.interval.{place}" for place in (0, 1)
    ]


def test_a_chance_is_an_input_and_the_uniform_number_behind_it_is_not():
    variables = {"u": {"per": "job", "kind": "uniform", "low": 0, "high": 1}, "kept": 0.9}
    case = scenario(variables=variables, maintenance={"when": every(3), "only_if": "u < kept"})
    assert list(default_ranges(case)) == ["maintenance.pm.when.interval"]
    assert [(each.path, each.high) for each in inputs_of([case]) if "variables" in each.path] == [("variables.kept", 1)]


def test_two_functions_that_were_made_alike_are_the_same():
    def made(rate):
        return scenario(lambda age: rate * age)

    assert difference(made(0.1), made(0.1)) == ({}, ())
    assert list(difference(made(0.1), made(0.2))[0]) == ["failure.intensity.rate"]


def test_a_trace_shows_the_variables():
    case = scenario(horizon=30, variables={"quote": QUOTE}, repair={"cost": "2 * quote"})
    rows = pmsim.trace(case).rows()
    assert rows
    assert [2 * row["variables.quote"] for row in rows] == [row["cost"] for row in rows]
