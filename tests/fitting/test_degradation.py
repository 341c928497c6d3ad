"""Gamma and Wiener processes fitted to readings of wear."""

import math

import numpy as np
import pytest
from scipy import stats

import pmsim
from tests.helpers import SIGMAS

TIMES = np.arange(1, 11) * 100.0


def gains(kind, seed=1, units=30):
    random = np.random.default_rng(seed)
    return random.gamma(2, 1 / 20, (units, 10)) if kind == "gamma" else random.normal(0.1, 0.08, (units, 10))


def table(levels):
    units = len(levels)
    return {"unit": np.arange(units).repeat(10), "hours": np.tile(TIMES, units), "wear": levels.ravel()}


def fit(columns, limit=1.5, form=None, **options):
    return pmsim.fit(columns, form=pmsim.LogFormat(level_column="wear", limit=limit, **form or {}), **options)


def estimates(fitted):
    return {name: parameter.estimate for name, parameter in fitted.parameters.items()}


def test_a_gamma_process_has_scipys_fit_of_its_increments():
    fitted = fit(table(gains("gamma").cumsum(axis=1)))
    shape, _, scale = stats.gamma.fit(gains("gamma").ravel(), floc=0)
    assert estimates(fitted) == pytest.approx({"shape_rate": shape / 100, "rate": 1 / scale})
    assert fitted.process.log_likelihood == pytest.approx(stats.gamma.logpdf(gains("gamma"), shape, scale=scale).sum())
    assert list(fitted.to_dict()["comparison"]) == ["gamma", "wiener"]
    assert len(fitted.plot().axes) == 1


def test_a_wiener_process_and_its_inverse_gaussian_life():
    fitted, steps = fit(table(gains("wiener").cumsum(axis=1))), gains("wiener")
    drift, sigma = steps.mean() / 100, steps.std() / 10
    assert estimates(fitted) == pytest.approx({"drift": drift, "sigma": sigma})
    life = stats.invgauss(1.5 / drift / (1.5 / sigma) ** 2, scale=(1.5 / sigma) ** 2)
    assert fitted.median_life.estimate == pytest.approx(life.median())
    with pytest.raises(pmsim.InputError, match=r"goes back in \d+ increments. Give --degradation wiener"):
        fit(table(steps.cumsum(axis=1)), degradation="gamma")


@pytest.mark.parametrize(
    ("kind", "truth"), [("gamma", {"shape_rate": 0.02, "rate": 20}), ("wiener", {"drift": 0.001, "sigma": 0.008})]
)
def test_the_intervals_cover(kind, truth):
    fits = [fit(table(gains(kind, seed, 10).cumsum(axis=1)), degradation=kind).parameters for seed in range(100)]
    for name, value in truth.items():
        hits = sum(each[name].low < value < each[name].high for each in fits)
        assert hits >= stats.binom.ppf(0.001, 100, 0.95)
        # The spread of 100 estimates has a relative error of 1/√200.
        spread = np.std([each[name].estimate for each in fits]) / np.mean([each[name].se for each in fits])
        assert spread == pytest.approx(1, abs=SIGMAS / math.sqrt(200))


@pytest.mark.parametrize("kind", ["gamma", "wiener"])
def test_half_the_scenarios_units_fail_by_the_median_life_and_it_inspects_as_the_log_did(kind):
    fitted = fit(table(gains(kind).cumsum(axis=1)))
    case = fitted.scenario.with_values({"run.horizon": fitted.median_life.estimate})
    result = pmsim.run(case, replications=4000, seed=1, samples=True)
    assert abs((result.samples["failures"] > 0).mean() - 0.5) < SIGMAS * 0.5 / math.sqrt(4000)
    assert (case.value_at("inspection.inspection.when.interval"), case.maintenance) == (100, ())
    assert fit(table(gains(kind).cumsum(axis=1)), repair_cost=9, pm_cost=1).scenario.maintenance[0].when.level == 1.2


def test_a_thickness_that_falls_from_its_value_when_new():
    steps = gains("gamma")
    fitted = fit(table(12 - steps.cumsum(axis=1)), limit=10)
    shape, _, scale = stats.gamma.fit(steps[:, 1:].ravel(), floc=0)
    assert estimates(fitted) == pytest.approx({"shape_rate": shape / 100, "rate": 1 / scale})
    assert fitted.scenario.modes[0].degradation.limit == pytest.approx(2 - steps[:, 0].mean() + steps[:, 1:].mean())
    with pytest.raises(pmsim.InputError, match="do not move towards it"):
        fit(table(12 - steps.cumsum(axis=1)), limit=14)


def test_equal_readings_are_joined_and_a_renewal_begins_a_new_path():
    levels = [0.25, 0.25, 0.5, 1.25, 1.5, 0.125, 0.5, 0.5]
    fitted = fit({"hours": TIMES[:8], "wear": levels}, degradation="gamma")
    assert fitted.parameters["shape_rate"].estimate / fitted.parameters["rate"].estimate == pytest.approx(1.875 / 700)
    assert (fitted.to_dict()["paths"], "begins a new path" in fitted.conclusion) == (2, True)


def test_readings_may_carry_their_unit():
    plain = table(gains("gamma").cumsum(axis=1))
    assert estimates(fit(plain | {"wear": [f"{each} mm" for each in plain["wear"]]})) == estimates(fit(plain))


def test_noise_and_unlike_units_are_noticed():
    levels, random = gains("wiener").cumsum(axis=1), np.random.default_rng(3)
    assert "errors of measurement" in str(fit(table(levels + random.normal(0, 0.1, levels.shape))).notes)
    assert "different rates" in str(fit(table(levels * np.linspace(0.3, 3, 30)[:, None]), limit=5).notes)
    notes = [str(fit(table(gains("wiener", seed, 10).cumsum(axis=1))).notes) for seed in range(100)]
    for words in ("are correlated", "different rates"):
        assert sum(words in each for each in notes) <= stats.binom.ppf(0.999, 100, 0.01)


def test_readings_are_never_taken_for_failures():
    with pytest.raises(pmsim.InputError, match=r"(?s)--level-column 'wear'.*--limit.*put the true limit"):
        pmsim.fit(table(gains("gamma").cumsum(axis=1)), form=pmsim.LogFormat(end="last"))


@pytest.mark.parametrize("at_replacement", [None, 0.0, "worn"])
def test_a_replaced_part_starts_from_new_like_the_first(at_replacement):
    levels, rows = gains("gamma").cumsum(axis=1), []
    for part, path in enumerate(levels):
        rows += [(1000 * part + time, level, "") for time, level in zip(TIMES, path, strict=True)]
        last = rows.pop()[1] if at_replacement == "worn" else at_replacement
        rows.append((1000 * (part + 1), last, "replacement"))
    fitted = fit(dict(zip(("hours", "wear", "event"), zip(*rows, strict=True), strict=True)))
    assert estimates(fitted) == pytest.approx(estimates(fit(table(levels))))
    assert not fitted.readings.reading_notes.warnings
