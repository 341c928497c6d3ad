import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.fitting import optimal_interval as bootstrap
from pmsim.fitting.fitted_scenario import MEAN_INTERVALS_NOTE
from pmsim.fitting.likelihood import Likelihood, Model, log_likelihood
from pmsim.io.scenarios import example_file
from pmsim.logs.reader import read_log
from tests.helpers import SIGMAS, assert_agrees, every, scenario
from tests.logs.test_file_formats import HEAD, text

TRANSFORMERS = example_file("transformer_log")
KIJIMA1, KIJIMA2 = {"kind": "kijima1", "q": 0.4}, {"kind": "kijima2", "q": 0.6}


@pytest.fixture
def log_of(tmp_path):
    def write(content):
        (path := tmp_path / "log.csv").write_text(content)
        return path

    return write


def estimates(fitted):
    return {name: parameter.estimate for name, parameter in fitted.parameters.items()}


def test_the_transformers():
    fitted = pmsim.fit(TRANSFORMERS)
    assert estimates(fitted) == pytest.approx({"shape": 2.009047, "scale": 24618.43}, rel=1e-6)
    assert fitted.log_likelihood == pytest.approx(-233.2208, abs=1e-4)


def test_one_failure_truncated_unit_has_crows_closed_form(log_of):
    times = np.array([3.0, 7.5, 9, 11, 11.8])
    fitted = pmsim.fit(log_of("time\n" + "\n".join(map(str, times))), form=pmsim.LogFormat(end="last"))
    shape = 5 / np.log(11.8 / times).sum()
    assert estimates(fitted) == pytest.approx({"shape": shape, "scale": 11.8 / 5 ** (1 / shape)}, rel=1e-6)
    assert fitted.parameters["shape"].se == pytest.approx(shape / math.sqrt(5), rel=1e-5)
    assert fitted.trend.z == pytest.approx((times.mean() - 5.9) / (11.8 / math.sqrt(12 * 5)))


@pytest.mark.parametrize("intensity", ["power_law", "log_linear"])
@pytest.mark.parametrize("unit", [1e-9, 1e7])
def test_nothing_depends_on_the_unit_of_time(log_of, intensity, unit):
    hours = pmsim.fit(TRANSFORMERS, repair="kijima2", intensity=intensity)
    other = pmsim.fit(log_of(text(line=lambda u, t, e: f"{u},{t * unit!r},{e}")), repair="kijima2", intensity=intensity)
    assert other.log_likelihood + 21 * math.log(unit) == pytest.approx(hours.log_likelihood)
    assert other.scenario.failure.intensity.cumulative(1e4 * unit) == pytest.approx(
        hours.scenario.failure.intensity.cumulative(1e4), rel=1e-5
    )
    assert other.parameters["q"].se == pytest.approx(hours.parameters["q"].se, rel=1e-3)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.sampled_from(["failure", "failure", "pm", "replacement"])),
        min_size=3,
        max_size=14,
    ),
    st.sampled_from(["minimal", "perfect", "kijima1", "kijima2", "ara", "ara"]),
    st.sampled_from(["minimal", "perfect", "kijima1", "kijima2", "ara", "ara"]),
    st.sampled_from([0, 4.5]),
)
def test_the_likelihood_is_that_of_a_plain_loop(tmp_path_factory, steps, repair, pm, start):
    steps = [*steps, (3, "failure"), (2, "end")]
    times = np.cumsum([gap for gap, _ in steps])
    rows = [
        f"{unit},{time},{event}"
        for unit in "ab"
        for time, (_, event) in zip([start, *times], [(0, "start"), *steps], strict=True)
    ]
    (path := tmp_path_factory.mktemp("logs") / "log.csv").write_text(HEAD + "\n".join(rows))
    likelihood, intensity = (
        Likelihood(read_log(path), model := Model("power_law", repair, pm, 3)),
        pmsim.PowerLaw(shape=1.7, scale=9),
    )
    total = age = since = 0.0
    recent = []
    for time, (gap, event) in zip(times, steps, strict=True):
        unseen = min(max(start - (time - gap), 0), gap)
        total -= intensity.cumulative(age + gap) - intensity.cumulative(age + unseen)
        age, since = age + gap, since + gap
        total += math.log(intensity.at(age)) if event == "failure" and time > start else 0
        kind = {"failure": repair, "pm": pm}.get(event, "perfect")
        if kind != "minimal":
            recent = [since, *recent[:2]] if kind == "ara" else []
            age = {"perfect": 0.0, "kijima1": age - 0.7 * since, "kijima2": 0.3 * age, "ara": age - 0.7 * sum(recent)}[
                kind
            ]
            since, recent = 0.0, [0.3 * stretch for stretch in recent]
    ages = likelihood.ages((0.3,) * len(model.q_names))
    scaled = log_likelihood(intensity.replace(scale=9 / likelihood.time_scale), ages)
    assert scaled - len(ages.failures) * math.log(likelihood.time_scale) == pytest.approx(2 * total)


@pytest.mark.parametrize(
    ("case", "options", "truth"),
    [
        (
            scenario(horizon=30, repair={"duration": 2}, replacement={"when": every(17)}, fleet={"initial_age": 5}),
            {},
            {"shape": 2, "scale": 10},
        ),
        (
            scenario(horizon=40, repair={"effect": KIJIMA1}, major={"probability": 0.1}),
            {"repair": "kijima1"},
            {"shape": 2, "scale": 10, "q": 0.4},
        ),
        (
            scenario(horizon=40, repair={"effect": KIJIMA2}, maintenance=[{"when": every(9), "effect": KIJIMA1}]),
            {"repair": "kijima2", "pm": "kijima1"},
            {"shape": 2, "scale": 10, "q": 0.6, "pm_q": 0.4},
        ),
        (
            scenario(horizon=60, repair={"effect": {"kind": "ara", "q": 0.5, "memory": 3}}),
            {"repair": "ara", "memory": 3},
            {"shape": 2, "scale": 10, "q": 0.5},
        ),
        (
            scenario({"kind": "log_linear", "intercept": -2, "slope": 0.1}, 20),
            {"intensity": "log_linear"},
            {"intercept": -2, "slope": 0.1},
        ),
    ],
)
def test_a_simulated_log_fits_back(tmp_path, case, options, truth):
    pmsim.run(case, replications=400).write_log(path := tmp_path / "log.csv")
    fitted = pmsim.fit(path, **options)
    for name, value in truth.items():
        assert abs(fitted.parameters[name].estimate - value) < SIGMAS * fitted.parameters[name].se < 0.6 * abs(value)
    assert fitted.aic < fitted.comparison[0].aic + 8


def test_ara_runs_from_kijima_1_to_kijima_2(tmp_path):
    pmsim.run(scenario(horizon=40, repair={"effect": KIJIMA2}), replications=9).write_log(path := tmp_path / "log.csv")
    for memory, repair in ((1, "kijima1"), (100, "kijima2")):
        fitted = pmsim.fit(path, repair="ara", memory=memory)
        assert estimates(fitted) == pytest.approx(estimates(pmsim.fit(path, repair=repair)), rel=1e-4)
        assert fitted.scenario.failure.repair.effect == pmsim.Ara(q=estimates(fitted)["q"], memory=memory)
    assert {each.memory for each in fitted.comparison} == {None, 2, 3, 4, 100}
    for options in ({"memory": 2}, {"repair": "ara", "memory": 0}):
        with pytest.raises(pmsim.InputError, match="memory: is"):
            pmsim.fit(path, **options)


def test_nelsons_estimate_with_ties_a_late_start_and_a_unit_that_never_fails(log_of):
    fitted = pmsim.fit(
        log_of(HEAD + "a,2,failure\na,6,failure\na,6,failure\na,7,end\nb,5,end\nc,4,start\nc,8,failure\nc,9,end\n")
    )
    assert (fitted.log.exposure, fitted.mean_cumulative.mean.tolist()) == (17, [0.5, 1.5, 2.5])
    assert any("share one repair" in note for note in fitted.notes)


def test_the_notes_of_a_weak_fit(log_of):
    flat = pmsim.fit(log_of(HEAD + "a,1,failure\na,2,failure\na,9,failure\na,20,end\n"), repair="kijima1")
    assert all(
        any(words in note for note in flat.notes) for words in ("too few", "PM may not pay", "q sits on a bound")
    )
    assert 0 <= flat.parameters["q"].low <= flat.parameters["q"].high <= 1
    single = pmsim.fit(log_of(HEAD + "a,5,failure\na,5,end\n"), repair_cost=5, pm_cost=1)
    assert single.to_dict()["parameters"]["shape"]["low"] is None
    with pytest.raises(pmsim.InputError, match="no failures in 9 of exposure"):
        pmsim.fit(log_of(HEAD + "a,9,end\n"))


def test_on_to_a_decision_and_a_stress_test(tmp_path):
    fitted = pmsim.fit(TRANSFORMERS, repair_cost=15, pm_cost=1, horizon=1e5, resamples=200)
    decision = fitted.decision
    assert (decision.count, decision.delta_interval, decision.delta_loss) == (15, pytest.approx((6250, 6250)), 0)
    assert decision.bootstrap_count[0] < 15 < decision.bootstrap_count[1]
    fitted.save(path := tmp_path / "fitted.toml")
    saved = pmsim.load(path)
    assert exact_values(saved).values["cost"] == pytest.approx(decision.cost)
    shape = pmsim.stress(saved, replications=200, regret=False, seed=1).inputs[0]
    assert math.log(shape.high / shape.value) == pytest.approx(1.644854 * fitted.parameters["shape"].se / shape.value)


def test_the_bound_3_12_is_the_loss_at_the_end_of_the_delta_interval():
    fitted = pmsim.fit(TRANSFORMERS, base=pmsim.example("tsai_warranty"), resamples=40)
    decision, count = fitted.decision, {"maintenance.pm.when.count": fitted.decision.count}
    costs = [
        exact_values(fitted.scenario.with_values({"maintenance.pm.when.interval": end, **count})).values["cost"]
        for end in decision.delta_interval
    ]
    assert (np.mean(costs) - decision.cost) / 30_000 == pytest.approx(decision.delta_loss, rel=0.01)


WORKED = HEAD + "".join(f"1,{t},failure\n" for t in (0.9, 1.7, 3.2, 3.9, 4.6, 5.4, 5.8)) + "1,2,pm\n1,4,pm\n1,6,end\n"


def test_park_and_juns_update_and_the_scenario_that_carries_it(log_of, tmp_path):
    posterior = pmsim.update(pmsim.example("park_jun"), log_of(WORKED))
    assert vars(posterior.after) == pytest.approx({"interval": 1.8911359, "cost": 2.9330461, "count": 5})
    assert estimates(posterior) == pytest.approx({"shape": 2.0098277, "coefficient": 0.52550816})
    posterior.save(path := tmp_path / "posterior.toml")
    assert_agrees(pmsim.run(path)["cost_rate"], 2.9330461)
    assert pmsim.update(path, log_of(WORKED)).belief.gamma_shape == pytest.approx(2.1 + 14)
    with pytest.raises(pmsim.InputError, match="Park and Jun's form"):
        pmsim.update(pmsim.example("transformer"), log_of(WORKED))


def test_the_adaptive_policy_follows_the_posterior_of_its_first_cycle(log_of):
    prior = pmsim.example("park_jun")
    trace = pmsim.trace(pmsim.adaptive_scenario(prior, 30))
    renewed = next(event.time for event in trace.events if event.event == "replacement")
    words = {"failure": "failure", "maintenance": "pm", "replacement": "end"}
    first = HEAD + "".join(f"1,{event.time},{words[event.event]}\n" for event in trace.events if event.time <= renewed)
    following = next(event.time for event in trace.events if event.time > renewed and event.event == "maintenance")
    assert (trace.engine, renewed) == ("batch", pytest.approx(5 * 1.5561496))
    assert following - renewed == pytest.approx(pmsim.update(prior, log_of(first)).after.interval)


def test_an_update_prices_penalties_and_downtime_and_says_what_it_leaves_out(log_of):
    """A repair costs 1, and 9 more for a penalty that it always brings, or for its downtime."""
    prior, log = pmsim.example("park_jun"), log_of(WORKED)
    plain = pmsim.update(prior.with_values({"failure.repair.cost": 10}), log)
    slow = {"failure.repair.duration": 0.01}
    for changes in ({"failure.repair.penalty": {"limit": 0.005, "cost": 9}}, {"costs.downtime_rate": 900}):
        posterior = pmsim.update(prior.with_values(slow | changes), log)
        assert vars(posterior.after) == pytest.approx(vars(plain.after))
        assert "leaves out the running time that jobs take" in posterior.conclusion
    assert "leaves out" not in plain.conclusion


def test_the_updates_conclusion(log_of):
    assert pmsim.update(pmsim.example("park_jun"), log_of(WORKED)).conclusion == (
        "After this log, the best policy is a PM every 1.8911 and replacement in place of PM number 5, at a cost rate"
        " of 2.933. Under the prior it was a PM every 1.5561 and replacement in place of PM number 5."
    )


def test_the_printed_interval_adds_no_pm_when_typed_back_in():
    fitted = pmsim.fit(TRANSFORMERS, repair_cost=15, pm_cost=30, horizon=1e5, resamples=40)
    assert "the best plan is 2 PMs, one every 33334, for an expected" in fitted.conclusion
    typed = fitted.scenario.with_values({"maintenance.pm.when.interval": 33_334})
    assert exact_values(typed).values["cost"] == pytest.approx(fitted.decision.cost, rel=1e-7)
    assert fitted.conclusion.startswith(
        "The fit gives shape 2.009 (1.36 to 2.98) and scale 24,620 (19,700 to 30,800). The Laplace test finds that"
        " failures speed up with age (z = 2.71, p = 0.0068)."
    )


def test_a_plan_whose_pms_stop_early_says_so():
    fitted = pmsim.fit(TRANSFORMERS, base=pmsim.example("tsai_warranty"), resamples=40)
    assert (fitted.decision.count + 1) * fitted.decision.interval < 30_000
    assert " h and then no more, for an expected" in fitted.conclusion


def test_the_bootstrap_reflects_each_refit_about_the_estimate():
    """A refit with twice the shape and thrice the failures stands for a truth with half and a third."""
    likelihood = pmsim.fit(TRANSFORMERS)._likelihood
    ages, (trend, level) = likelihood.ages(likelihood.point[2:]), likelihood.point[:2]

    def failures(trend, level):
        return sum(
            (ages.exits / math.exp(level)) ** math.exp(trend) - (ages.entries / math.exp(level)) ** math.exp(trend)
        )

    steeper = trend + math.log(2)
    refit = steeper, math.log(failures(steeper, 0) / (3 * failures(trend, level))) / math.exp(steeper)
    (mirrored,) = bootstrap._reflect_refits(likelihood, [refit])
    assert (mirrored[0], failures(*mirrored)) == pytest.approx((trend - math.log(2), 21 / 3))


def test_the_bootstrap_interval_comes_from_the_reflected_refits(monkeypatch):
    """Every refit finds twice the failures, so the truth is taken to have half, and to need 1/√2 as many PMs."""
    monkeypatch.setattr(
        bootstrap, "_refits", lambda found, *_: [(found.point[0], found.point[1] - math.log(2) / 2)] * 40
    )
    plan = pmsim.fit(TRANSFORMERS, repair_cost=15, pm_cost=1, horizon=1e5).decision
    assert (plan.count, plan.bootstrap_count) == (15, (10, 10))


@pytest.mark.parametrize("intensity", ["power_law", "log_linear"])
def test_the_intervals_are_walds_on_the_observed_information(log_of, intensity):
    times = np.array([3.0, 7.5, 9, 11, 11.8, 20, 21])
    log = log_of("time\n" + "\n".join(map(str, times)))
    fitted = pmsim.fit(log, intensity=intensity, form=pmsim.LogFormat(end="last"))
    point = np.array(list(estimates(fitted).values()))

    def log_likelihood_at(a, b):
        if intensity == "power_law":
            return np.log(a / b * (times / b) ** (a - 1)).sum() - (21 / b) ** a
        return (a + b * times).sum() - math.exp(a) * math.expm1(21 * b) / b

    steps = 1e-4 * np.diag(abs(point))
    information = [
        [
            -sum(i * j * log_likelihood_at(*point + i * u + j * v) for i in (1, -1) for j in (1, -1))
            / (4 * u.sum() * v.sum())
            for v in steps
        ]
        for u in steps
    ]
    errors = np.sqrt(np.linalg.inv(information).diagonal())
    for parameter, value, se in zip(fitted.parameters.values(), point, errors, strict=True):
        reach = np.array([-1.959964, 1.959964]) * se
        ends = value * np.exp(reach / value) if intensity == "power_law" else value + reach
        assert (parameter.se, parameter.low, parameter.high) == pytest.approx((se, *ends), rel=1e-4)
    assert len(fitted.comparison) == 8
    assert (fitted.aic, fitted.priced) == (pytest.approx(4 - 2 * log_likelihood_at(*point)), False)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([1, 2, 3, 4, 5, 6, 100], "finds that failures slow down with age (z = -3, p = 0.0027)"),
        ([10, 30, 50, 70, 100], "shows no clear trend (z = 0.155, p = 0.88)"),
        (np.arange(81, 101), "finds that failures speed up with age (z = 6.27, p < 1e-9)"),
    ],
)
def test_the_trend_in_words(log_of, times, words):
    """Laplace's z is (mean − 50)·√(12·n)/100."""
    fitted = pmsim.fit(log_of("time\n" + "\n".join(map(str, times))), form=pmsim.LogFormat(end="last"))
    assert fitted.conclusion.endswith(f"The Laplace test {words}.")
    assert ("too few" in str(fitted.notes), "not clearly above 1" in str(fitted.notes)) == (len(times) < 20,) * 2


def test_the_notes_on_ties_late_starts_and_better_models(log_of):
    rows = ["1,1,start", "1,5,failure", "1,5,failure", "1,5,failure", "1,9,end", "2,9,failure", "2,9,end", "3,2,end"]
    minimal, perfect = (
        pmsim.fit(log_of("\n".join(["unit,time,event", *rows])), repair=each) for each in ("minimal", "kijima1")
    )
    assert "2 failures at the same time" in str(minimal.notes)
    assert ["start late" in str(each.notes) for each in (minimal, perfect)] == [False, True]
    assert (pmsim.fit(TRANSFORMERS).notes, len(pmsim.fit(TRANSFORMERS).comparison)) == ((MEAN_INTERVALS_NOTE,), 11)
    worse = pmsim.fit(TRANSFORMERS, repair="perfect")
    assert f"Another model fits better, by {worse.aic - worse.comparison[0].aic:.1f} in AIC" in str(worse.notes)
    assert "Another model" not in str(pmsim.fit(TRANSFORMERS, repair="kijima1").notes)


def test_what_cannot_be_fitted(log_of):
    with pytest.raises(pmsim.InputError, match=r"no failures in 30 of exposure.*below 0.1 at 95%"):
        pmsim.fit(log_of("unit,time,event\n1,30,end"))
    with pytest.raises(pmsim.InputError, match="no PMs to fit its q to"):
        pmsim.fit(log_of("unit,time,event\n1,3,failure\n1,30,end"), pm="kijima1")


def test_an_update_that_ends_in_no_replacement_or_on_a_bound(log_of):
    prior, log = pmsim.example("park_jun"), log_of(WORKED)
    assert pmsim.update(prior, log).notes == ()
    endless = pmsim.update(prior.with_values({"maintenance.pm.effect": "perfect"}), log)
    assert "and no replacement" in endless.conclusion
    assert (endless.scenario.tasks[1], "keeps the prior's policy" in endless.notes[0]) == (prior.tasks[1], True)
    for low, high in ((0.2, 1.1), (4, 9)):
        narrow = prior.with_values(
            {"failure.prior.shape": {"kind": "empirical", "values": [low, (low + high) / 2, high]}}
        )
        assert "sits on a bound" in pmsim.update(narrow, log).notes[-1]
    many = "\n".join(["unit,time,event", *(f"1,{time},pm" for time in range(1, 1200)), "1,1200,end"])
    with pytest.raises(pmsim.InputError, match="has 1199 PMs in a row"):
        pmsim.update(prior, log_of(many))


def test_a_saved_scenario_says_if_its_costs_are_placeholders(tmp_path):
    for costs, placeholders in (({}, True), ({"repair_cost": 15, "pm_cost": 1, "resamples": 40}, False)):
        pmsim.fit(TRANSFORMERS, **costs).save(tmp_path / "fitted.toml")
        assert ("placeholders" in (tmp_path / "fitted.toml").read_text()) == placeholders


def test_a_large_log_is_compared_with_the_same_repair_only(log_of, monkeypatch):
    log = log_of("unit,time,event\n1,3,failure\n1,4,replacement\n1,9,failure\n1,12,end")
    for most, repairs in ((2, {"minimal", "perfect", "kijima1", "kijima2"}), (1, {"minimal"})):
        monkeypatch.setattr("pmsim.studies.fit.study._MOST_TO_COMPARE", most)
        fitted = pmsim.fit(log)
        assert {(each.repair, each.pm) for each in fitted.comparison} == {(repair, "perfect") for repair in repairs}
        assert ("The log is large" in str(fitted.notes)) == (most == 1)


def test_an_update_as_data_and_with_more_that_its_formula_leaves_out(log_of):
    changes = {"maintenance.pm.late": 0.1, "fleet.spares.stock": 1}
    posterior = pmsim.update(pmsim.example("park_jun").with_values(changes), log_of(WORKED))
    assert "That figure leaves out tasks that are late and the spares;" in posterior.conclusion
    data = posterior.to_dict()
    assert (data["failures"], data["policy"]["count"], data["notes"]) == (7, 5, [])
    assert data["prior_policy"]["interval"] == pytest.approx(1.5561496)
    for result in (posterior, pmsim.fit(TRANSFORMERS)):
        assert {row["parameter"]: row["estimate"] for row in result.rows()} == estimates(result)


def test_an_update_that_finds_no_wear_says_never_to_maintain(log_of):
    prior = pmsim.example("park_jun").with_values({"failure.prior.shape": {"kind": "empirical", "values": [0.5, 0.8]}})
    assert "the best policy is never to maintain" in pmsim.update(prior, log_of(WORKED)).conclusion


def test_a_model_with_no_finite_estimate_is_never_recommended():
    """Under perfect repair the one life that failed is the longest, so the likelihood rises for ever with the shape."""
    result = pmsim.fit({"unit": [3] * 3, "time": [10445, 13533, 21435], "event": ["failure", "pm", "end"]})
    assert (result.comparison[0].repair, result.comparison[0].has_estimate) == ("perfect", False)
    assert "no finite estimate" in str(result)
    assert not [note for note in result.notes if "Another model" in note]
