"""Failures that are known only to lie between two inspections, against SciPy's fit of censored data."""

import numpy as np
import pytest
from scipy import stats

import pmsim
from pmsim.fitting.turnbull import turnbull
from pmsim.logs.reader import read_log

LIVES = 50 * np.random.default_rng(1).weibull(2.2, 300)
LOWER, UPPER = LIVES // 20 * 20, LIVES // 20 * 20 + 20
FAILED = LIVES < 60
TABLE = {"sound": LOWER.clip(max=60), "time": np.where(FAILED, UPPER, np.nan)}


def fit(table, **form):
    return pmsim.fit(table, form=pmsim.LogFormat(**form), repair="perfect")


def assert_is_scipys(fitted, **data):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**data), floc=0)
    assert [fitted.parameters[name].estimate for name in ("shape", "scale")] == pytest.approx([shape, scale], rel=1e-4)


def test_intervals_with_survivors():
    fitted = fit(TABLE, layout="life", since_column="sound")
    assert_is_scipys(fitted, interval=np.c_[LOWER, UPPER][FAILED], right=[60] * (~FAILED).sum())
    life = stats.weibull_min(fitted.parameters["shape"].estimate, scale=fitted.parameters["scale"].estimate)
    chances = np.where(FAILED, life.cdf(UPPER) - life.cdf(LOWER), life.sf(60))
    assert fitted.log_likelihood == pytest.approx(np.log(chances).sum())
    assert fitted.parameters["shape"].low < 2.2 < fitted.parameters["shape"].high
    assert "Laplace" not in fitted.conclusion
    assert len(fitted.plot().axes) == 1
    ages, shares = turnbull(fitted._likelihood.spells)
    assert shares == pytest.approx([(age >= LIVES).mean() for age in ages])


def test_the_standard_errors_are_those_of_the_curvature_of_the_likelihood():
    fitted = fit(TABLE, layout="life", since_column="sound").parameters
    best, step = np.array([fitted[name].estimate for name in ("shape", "scale")]), 1e-3

    def at(move):
        life = stats.weibull_min(best[0] + move[0], scale=best[1] + move[1])
        return np.log(np.where(FAILED, life.cdf(UPPER) - life.cdf(LOWER), life.sf(60))).sum()

    moves = step * np.eye(2)
    curvature = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in moves] for b in moves]
    errors = np.sqrt(np.linalg.inv(-np.array(curvature) / (4 * step**2)).diagonal())
    assert [fitted[name].se for name in ("shape", "scale")] == pytest.approx(errors, rel=1e-3)


def test_a_unit_was_sound_after_its_last_job():
    log = {"unit": list("aaab"), "time": [4, 6, 9, 7], "event": ["failed_by", "pm", "failed_by", "failed_by"]}
    assert read_log(log, pmsim.LogFormat(end=10)).last_sound.tolist() == [0, 6, 6, 0]


def test_exact_failures_beside_those_found_at_one_look():
    looks, is_exact = np.resize([20.0, 40.0, 70.0], 300), np.arange(300) < 50
    events = np.where(is_exact, "failure", np.where(looks > LIVES, "failed_by", "end"))
    fitted = fit({"time": np.where(is_exact, LIVES, looks), "event": events}, layout="life")
    assert_is_scipys(
        fitted, uncensored=LIVES[is_exact], left=looks[events == "failed_by"], right=looks[events == "end"]
    )


def test_a_unit_that_is_renewed_when_it_is_found_failed():
    found = UPPER.reshape(30, 10).cumsum(axis=1).ravel()
    log = {"unit": np.arange(300) // 10, "time": found, "sound": found - 20}
    assert_is_scipys(fit(log, since_column="sound", end="last"), interval=np.c_[LOWER, UPPER])


def test_the_intervals_of_the_shape_cover():
    random, hits = np.random.default_rng(2), 0
    for _ in range(100):
        lower = 50 * random.weibull(2.2, 150) // 15 * 15
        shape = fit({"sound": lower, "time": lower + 15}, layout="life", since_column="sound").parameters["shape"]
        hits += shape.low < 2.2 < shape.high
    assert hits >= stats.binom.ppf(0.001, 100, 0.95)


@pytest.mark.parametrize(
    ("table", "form", "message"),
    [
        ({"time": [9] * 4, "event": ["failed_by", "end"] * 2}, {}, "do not show how the failures depend on age"),
        ({"time": [9, 5, 7], "sound": [1, 6, 2]}, {"since_column": "sound"}, "row 2: was last seen sound after"),
    ],
)
def test_refusals(table, form, message):
    with pytest.raises(pmsim.InputError, match=message):
        fit(table, layout="life", **form)


def test_a_reading_as_exact_times_is_doubted():
    table = {"lower": LOWER, "upper": UPPER}
    assert "--since-column 'lower'" in fit(table, layout="life", time_column="upper", entry_column="lower").conclusion
    table = {"time": UPPER, "event": np.where(FAILED, "left", "end")}
    assert "left=failed_by" in fit(table, layout="life", codes={"left": "failure"}).conclusion
