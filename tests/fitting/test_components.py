"""From an export to a ranked table and a scenario."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmsim
from pmsim.cli.main import main
from pmsim.io.scenarios import example_file
from tests.helpers import SIGMAS, every, scenario

EXPORT = example_file("work_orders")
FORM = {"codes": {"inspection": "ignore"}, "end": "2026-01-01", "finish_column": "Back in service"}
ORDERS = pd.read_csv(EXPORT, comment="#", parse_dates=["Installed", "Reported", "Back in service"])
ORDERS = ORDERS[ORDERS.Type != "Inspection"].assign(
    Down=lambda rows: (rows["Back in service"] - rows.Reported) / pd.Timedelta(days=1)
)


@pytest.fixture(scope="module")
def pumps():
    return pmsim.fit(EXPORT, by="component", repair="best", pm_cost=900, form=pmsim.LogFormat(**FORM))


def estimates(fitted):
    return [parameter.estimate for parameter in fitted.parameters.values()]


@pytest.mark.parametrize("name", ["Seal", "Bearing"])
def test_a_part_that_is_renewed_has_the_weibull_fit_of_its_running_lives(pumps, name):
    lives, censored = [], []
    for _, rows in ORDERS.groupby("Asset"):
        ages = (rows.Reported - rows.Installed) / pd.Timedelta(days=1) - (rows.Down.cumsum() - rows.Down)
        end = (pd.Timestamp("2026-01-01") - rows.Installed.iloc[0]).days - rows.Down.sum()
        lives += np.diff([0, *ages[rows.Component == name], end]).tolist()
        censored += [*(rows.Type[rows.Component == name] == "Preventive"), True]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(lives, censored), floc=0)
    assert estimates(pumps.components[name]) == pytest.approx([shape, scale], rel=1e-4)
    alone = pmsim.fit(EXPORT, repair="best", form=pmsim.LogFormat(**FORM, component=name))
    assert estimates(alone) == pytest.approx(estimates(pumps.components[name]))


def test_only_a_task_that_is_not_from_the_log_is_marked_as_a_guess(pumps):
    assert [task.name for task in pumps.scenario.tasks if task.guessed] == ["Seal_pm"]
    assert len(pumps.scenario.tasks) > 1
    for name, is_guessed in (("Bearing", False), ("Seal", True)):
        alone = pmsim.fit(EXPORT, form=pmsim.LogFormat(**FORM, component=name))
        assert [task.guessed for task in alone.scenario.tasks] == [is_guessed]


def test_the_ranking_and_its_conclusion(pumps):
    totals = ORDERS[ORDERS.Type == "Breakdown"].groupby("Component")[["Cost", "Down"]].sum()
    totals = totals.sort_values("Cost", ascending=False).rename({"Coupling": "others (pooled)"})
    frame = pumps.to_frame().set_index("component")
    assert list(frame.index) == list(totals.index)
    np.testing.assert_allclose(frame[["total_cost", "total_downtime"]], totals)
    assert list(frame.wear) == ["wears out", "unclear", "wears out", "unclear", "unknown"]
    assert f"'Seal' leads with {totals.Cost.Seal / totals.Cost.sum():.0%} of the repair cost" in pumps.conclusion
    assert f"'Motor' leads with {totals.Down.Motor / totals.Down.sum():.0%} of the downtime" in pumps.conclusion
    assert "clear in 'Seal' and 'Bearing', so PM could pay there." in pumps.conclusion
    assert "pooled as 'others (pooled)': 'Coupling'" in str(pumps.notes)


def test_minimal_repair_hides_the_seals_wear_and_the_fit_says_so():
    fitted = pmsim.fit(EXPORT, by="Component", form=pmsim.LogFormat(**FORM))
    assert fitted.components["Seal"].wear == "unclear"
    assert "(--repair best), wear-out shows in 'Seal'." in fitted.conclusion
    assert [task.name for task in fitted.scenario.tasks] == ["Bearing_pm"]


def test_the_scenario_carries_the_fits_the_logged_tasks_and_the_uncertainty(pumps, tmp_path):
    pumps.save(tmp_path / "pumps.toml")
    saved, seal = pmsim.load(tmp_path / "pumps.toml"), pumps.components["Seal"]
    rows = ORDERS[ORDERS.Component == "Seal"]
    repair = saved.value_at("failure.Seal.repair")
    assert [repair.cost.average(), repair.duration.average()] == pytest.approx([rows.Cost.mean(), rows.Down.mean()])
    assert (saved.value_at("maintenance.Bearing_pm.when.interval"), saved.value_at("maintenance.Seal_pm.modes")) == (
        730,
        ("Seal",),
    )
    assert (pumps.priced, repair.effect, saved.value_at("failure.Motor.repair.effect")) == (
        True,
        pmsim.Perfect(),
        pmsim.Minimal(),
    )
    quick = saved.with_values({"stress.samples": 32, "stress.only_listed": True})
    inputs = {each.path: each for each in pmsim.stress(quick, replications=20, regret=False, seed=1).inputs}
    shape, cost = inputs["failure.Seal.intensity.shape"], inputs["failure.Seal.repair.cost"]
    assert np.log(shape.high / shape.value) == pytest.approx(1.644854 * seal.parameters["shape"].se / shape.value)
    assert (cost.high - cost.low) / 2 == pytest.approx(1.644854 * rows.Cost.sem(), rel=0.03)
    assert "failure.others (pooled).intensity.rate" in inputs


def test_a_simulated_export_fits_back_and_its_scenario_costs_the_same():
    def mode(name, shape, scale, **repair):
        return {"name": name, "intensity": {"kind": "power_law", "shape": shape, "scale": scale}, "repair": repair}

    truth = pmsim.Scenario.from_dict(
        {
            "failure": [
                mode(
                    "a.b",
                    2.5,
                    90,
                    cost={"kind": "gamma", "shape": 3, "mean": 50},
                    duration={"kind": "lognormal", "mean": 9, "sigma": 0.7},
                ),
                mode("7", 0.7, 60, cost=5, duration=2),
            ],
            "maintenance": [{"when": every(150, clock="operating"), "cost": 20, "duration": 4}],
            "fleet": {"units": 150},
            "run": {"horizon": 1000, "seed": 1},
        }
    )
    new = pd.Timestamp("2020-01-01")
    rows = [
        {
            "unit": event.unit,
            "date": new + pd.Timedelta(days=event.time),
            "back": new + pd.Timedelta(days=event.end),
            "event": "failure" if event.event == "failure" else "pm",
            "part": event.name if event.event == "failure" else None,
            "cost": event.cost,
        }
        for event in pmsim.trace(truth).events
    ]
    form = pmsim.LogFormat(start=new, end=new + pd.Timedelta(days=1000), finish_column="back")
    fitted = pmsim.fit(rows, by="part", horizon=1000, form=form)
    for each in truth.modes:
        for name, parameter in fitted.components[each.name].parameters.items():
            assert (
                abs(parameter.estimate - getattr(each.intensity, name))
                < SIGMAS * parameter.se
                < 0.2 * parameter.estimate
            )
    assert [each.wear for each in fitted.components.values()] == ["wears out", "improves"]
    assert (fitted.components["a.b"].repairs.time.family, fitted.scenario.value_at("maintenance.pm.when.interval")) == (
        "lognormal",
        150,
    )
    one = pmsim.run(truth.with_values({"fleet.units": 1}), replications=4000)["cost"]
    error = one.se * np.sqrt(4000 / 150 + 2)
    assert pmsim.run(fitted.scenario, replications=4000, seed=2)["cost"].mean == pytest.approx(
        one.mean, abs=SIGMAS * error
    )


def test_a_plants_log_fits_each_equipment_on_its_own_units(tmp_path):
    equipment = [
        {"name": name, "count": 2, "failure": scenario(intensity).failure}
        for name, intensity in (
            ("pump", {"kind": "power_law", "shape": 2, "scale": 10}),
            ("fan", {"kind": "power_law", "shape": 1, "scale": 4}),
        )
    ]
    plant = pmsim.Scenario.from_dict({"equipment": equipment, "run": {"horizon": 30, "seed": 1}})
    pmsim.run(plant, replications=100).write_log(tmp_path / "log.csv")
    assert "--by 'component'" in str(pmsim.fit(tmp_path / "log.csv").notes)
    fitted = pmsim.fit(tmp_path / "log.csv", by="component")
    for name, scale in (("pump", 10), ("fan", 4)):
        parameter = fitted.components[name].parameters["scale"]
        assert abs(parameter.estimate - scale) < SIGMAS * parameter.se < 0.4 * scale
    assert [(each.name, each.count) for each in fitted.scenario.equipment] == [("pump", 200), ("fan", 200)]
    assert (fitted.priced, "equipment types" in str(fitted.notes)) == (False, True)


def test_the_modes_of_a_life_table_compete():
    random = np.random.default_rng(1)
    lives = np.array([9 * random.weibull(3, 80), 14 * random.weibull(1, 80), np.full(80, 10)])
    times, first = lives.min(axis=0), lives.argmin(axis=0)
    columns = {"time": times, "status": np.array(list("FFS"))[first], "mode": np.array(["wear", "shock", ""])[first]}
    fitted = pmsim.fit(columns, by="mode", form=pmsim.LogFormat(layout="life"))
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(times, first != 0), floc=0)
    assert estimates(fitted.components["wear"]) == pytest.approx([shape, scale], rel=1e-4)
    assert set(fitted.scenario.value_at("failure.wear.repair.modes")) == {"wear", "shock"}


def test_more_components_than_a_scenario_holds_and_failures_of_none():
    parts = np.repeat([*(f"c{number}" for number in range(55)), "", "rare", "rarer"], [6] * 55 + [7, 4, 2])
    columns = {
        "time": np.sort(np.random.default_rng(1).uniform(0, 100, len(parts))),
        "part": np.random.default_rng(2).permutation(parts),
    }
    fitted = pmsim.fit(columns, by="part", form=pmsim.LogFormat(end=100))
    assert (len(fitted.components), fitted.components["others (pooled)"].members) == (57, ("rare", "rarer"))
    assert (fitted.components["(no component)"].failures, len(fitted.scenario.modes)) == (7, 50)
    assert sum(mode.intensity.cumulative(100) for mode in fitted.scenario.modes) == pytest.approx(len(parts))
    ignoring = pmsim.fit(columns, by="part", form=pmsim.LogFormat(end=100, blank_component="ignore"))
    assert (len(ignoring.components), ignoring.to_dict()["failures"]) == (56, len(parts) - 7)


def test_wear_in_units_that_differ_is_in_doubt():
    times = [100 * np.linspace(0.05, 1, count) ** 0.4 for count in (60, 10)]
    columns = {"unit": ["a"] * 60 + ["b"] * 10, "time": np.concatenate(times), "part": ["seal"] * 70}
    fitted = pmsim.fit(columns, by="part", form=pmsim.LogFormat(end=100))
    assert fitted.components["seal"].wear == "doubtful"
    assert "No component shows clear wear-out" in fitted.conclusion
    assert "The units differ more than chance allows in 'seal'" in str(fitted.notes)


def test_one_component_takes_its_costs_and_times_from_the_log():
    form = pmsim.LogFormat(**FORM, component="Bearing")
    fitted, rows = pmsim.fit(EXPORT, form=form, resamples=40), ORDERS[ORDERS.Component == "Bearing"].groupby("Type")
    paths = [f"{job}.{key}" for job in ("failure.repair", "maintenance.pm") for key in ("cost", "duration")]
    means = [fitted.scenario.value_at(path).average() for path in paths]
    assert means == pytest.approx(rows[["Cost", "Down"]].mean().to_numpy().ravel())
    assert (fitted.priced, set(fitted.scenario.stress.inputs)) == (True, set(paths))
    given = pmsim.fit(EXPORT, form=form, repair_cost=7, resamples=40).scenario
    assert (given.failure.repair.cost, "failure.repair.cost" in given.stress.inputs) == (7, False)
    base = scenario(repair={"cost": 3})
    assert pmsim.fit(EXPORT, form=form, base=base).scenario.failure.repair.cost == 3


def test_the_command(capsys, tmp_path):
    flags = "--by Component --code inspection=ignore --end 2026-01-01 --json --scenario"
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "work_orders", *flags.split(), str(tmp_path / "pumps.toml")])
    seal = json.loads(capsys.readouterr().out)["components"]["Seal"]
    assert (seal["failures"], seal["cost"]["count"], list(seal["parameters"])) == (69, 69, ["shape", "scale"])
    assert len(pmsim.load(tmp_path / "pumps.toml").modes) == 5
    for options, message in (({"by": "Compnent"}, "Did you mean"), ({"by": "Component", "base": scenario()}, "--base")):
        with pytest.raises(pmsim.InputError, match=message):
            pmsim.fit(EXPORT, form=pmsim.LogFormat(**FORM), **options)


def test_a_pm_on_one_pooled_part_does_not_renew_the_pool():
    times, parts = [2, 3, 5, 6, 8, 9], list("aaabbb")
    plain = {"time": times, "part": parts, "event": ["failure"] * 6}
    serviced = {"time": [*times, 7], "part": [*parts, "a"], "event": ["failure"] * 6 + ["pm"]}
    pools = [
        pmsim.fit(log, by="part", form=pmsim.LogFormat(end=10)).components["others (pooled)"]
        for log in (plain, serviced)
    ]
    assert estimates(pools[1]) == estimates(pools[0])
    assert estimates(pools[0])[0] == pytest.approx(6 / np.log(10 / np.array(times)).sum())


@pytest.mark.parametrize(("rows", "units"), [(30, 1), (8, 2)])
def test_many_rows_that_never_mix_are_equipment_types(rows, units):
    columns = {
        "unit": np.repeat(["a", "b"], rows),
        "time": np.tile(np.arange(1, rows + 1), 2),
        "model": np.repeat(["X", "Y"], rows),
    }
    assert pmsim.fit(columns, by="model", form=pmsim.LogFormat(end=40)).components["X"].units == units


def test_the_whole_units_planned_jobs_go_into_the_scenario(tmp_path):
    effect = {"kind": "kijima2", "q": 0.5}
    truth = scenario(horizon=95, maintenance=[{"when": every(12), "effect": effect}], replacement={"when": every(45)})
    pmsim.run(truth, replications=30).write_log(tmp_path / "log.csv")
    frame = pd.read_csv(tmp_path / "log.csv")
    frame["part"] = np.where(frame.event == "failure", np.where(frame.index % 2, "a", "b"), "")
    fitted = pmsim.fit(frame, by="part", pm="kijima2")
    shares = [each.parameters["pm_q"].estimate for each in fitted.components.values()]
    assert fitted.scenario.maintenance[0].effect == pmsim.Kijima2(q=np.mean(shares))
    assert (fitted.scenario.replacement.when.interval, fitted.scenario.maintenance[0].modes) == (45, None)


def test_fitting_by_the_unit_column_fits_each_unit():
    columns = {"asset": list("aaaaabbbbbb"), "time": [2, 3, 5, 6, 8, 1, 4, 9, 16, 25, 36]}
    fitted = pmsim.fit(columns, by="asset", form=pmsim.LogFormat(end="last"))
    assert {name: each.exposure for name, each in fitted.components.items()} == {"a": 8, "b": 36}


def test_attributes_keep_the_names_that_they_had_in_a_release():
    form = pmsim.LogFormat(codes={"inspection": "ignore"}, end="2026-01-01", finish_column="Back in service")
    fits = pmsim.fit(example_file("work_orders"), by="Component", form=form)
    log, bearing = fits.log, fits.components["Bearing"]
    assert (log.seen.sum(), len(log.watched.starts), log.account.doubts) == (len(log.times), 12, [])
    assert log.watched.hold(log.units, log.times).all()
    assert [habit.work for habit in bearing.habits.values()] == [task.job_fit for task in bearing.logged_tasks.values()]
    assert (bearing.model.shares, bearing.repairs.cost.doubt.kind) == ((), "lognormal")
