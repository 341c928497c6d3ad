import math
import subprocess
import sys

import numpy as np
import pytest

import pmsim
from tests.helpers import ENGINES, NEVER, SIGMAS, assert_agrees, every, fails_once_at, scenario, totals


def test_the_causes_add_up_to_the_cost():
    result = pmsim.run(pmsim.example("offshore_turbines"), replications=100)
    assert {"failure.gearbox.major", "maintenance.service", "downtime", "holding"} < result.cost_by_cause.keys()
    assert sum(part.mean for part in result.cost_by_cause.values()) == pytest.approx(result["cost"].mean)
    parts = [result[f"downtime_{part}"].mean for part in ("delay", "spare", "crew", "work")]
    assert min(parts) > 0
    assert sum(parts) == pytest.approx((1 - result["availability"].mean) * 12 * 3650)


@pytest.mark.parametrize("engine", ENGINES)
def test_curves_over_time(engine):
    case = scenario(horizon=20, major={"probability": 0.25, "then": "end"}, fleet={"units": 2})
    curves = pmsim.run(case, engine=engine, replications=1500).curves
    for index in (15, 30, 50):
        survival = math.exp(-0.25 * (curves.times[index] / 10) ** 2)
        assert_agrees(curves.survival[index], survival)
        assert_agrees(curves.availability[index], survival)
        assert_agrees(curves.failures[index], 2 * 4 * (1 - survival))


def test_the_curves_and_the_system_availability_of_a_fleet_are_the_same_on_both_engines():
    case = scenario(
        horizon=40,
        repair={"duration": {"kind": "exponential", "mean": 2}},
        major={"probability": 0.1},
        fleet={"units": 4, "crews": 2, "required_up": 3},
    )
    batch, simpy = (pmsim.run(case, engine=engine, replications=60).to_dict() for engine in ENGINES)
    for name in ("failures", "availability", "survival"):
        np.testing.assert_allclose(batch["curves"][name]["mean"], simpy["curves"][name]["mean"])
    assert batch["metrics"]["system_availability"] == pytest.approx(simpy["metrics"]["system_availability"])


def test_precision_stops_soon_after_it_is_reached():
    result = pmsim.run(pmsim.example("transformer"), precision=0.005)
    assert 0.0035 < result["cost"].relative_half_width <= 0.005
    assert not result.notes


def test_precision_says_when_the_cap_came_first():
    result = pmsim.run(pmsim.example("transformer"), precision=0.0001, replications=1000)
    assert (result.replications, "was not reached" in result.notes[0]) == (1000, True)


def test_a_trace_is_that_replication_of_the_run():
    case = pmsim.example("leased_equipment")
    events = pmsim.trace(case, 7).events
    assert sum(event.cost + event.penalty for event in events) == pytest.approx(totals(case, "batch", 8)["cost"][7])


def test_one_replication_has_no_error_and_prints_no_nan():
    result = pmsim.run(scenario(repair={"cost": 1}, maintenance=[{"when": every(10)}]), replications=1)
    assert result.to_dict()["metrics"]["failures"]["se"] is None
    assert "nan" not in str(result).lower().split()


def test_a_result_in_a_notebook_and_as_a_frame():
    result = pmsim.run(scenario(), replications=500)
    assert "<table>" in result._repr_html_()
    frame = result.to_frame().set_index("metric")
    assert abs(frame.loc["failures", "mean"] - 100) < SIGMAS * frame.loc["failures", "se"]


def test_a_run_imports_neither_pandas_nor_matplotlib():
    code = (
        "import pmsim, sys; print(pmsim.run(pmsim.example('transformer'), replications=99)); assert not {'pandas',"
        " 'matplotlib'} & {*sys.modules}"
    )
    assert "Metrics" in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout


def test_a_misspelt_argument_is_not_ignored():
    with pytest.raises(TypeError, match="Did you mean 'replications'"):
        pmsim.run(scenario(), replicatons=5)


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        ({}, "The expected cost over 100 h is 8. The units' availability is 0.96."),
        (
            {"costs.discount_rate": 1e-30},
            "The expected present value of cost over 100 h is 8. The units' availability is 0.96.",
        ),
        ({"run.horizon": "cycle"}, "The long-run cost per h is 0.0952381. The units' availability is 0.952381."),
        (
            {"replacement": None},
            "The expected number of failures over 100 h is 0.0000 (95% interval 0.0000 to 0.0369).",
        ),
    ],
)
def test_the_conclusion(changes, sentence):
    case = scenario(NEVER, replacement={"when": every(20), "cost": 2, "duration": 1}, time_unit="h")
    assert pmsim.run(case.with_values(changes), replications=100).conclusion == sentence


def test_the_conclusion_gives_the_chance_of_a_major_failure():
    result = pmsim.run(scenario(horizon=10, major={"probability": 0.25}), replications=20_000)
    chance = float(result.conclusion.split("chance of a major failure is ")[1].split()[0])
    assert chance == pytest.approx(1 - math.exp(-0.25), abs=SIGMAS * result["mission_success"].se)


@pytest.mark.parametrize("engine", ENGINES)
def test_superseded_turns_are_counted_and_a_task_that_loses_most_is_named(engine):
    tasks = [{"name": name, "when": every(interval)} for name, interval in (("a", 1), ("b", 2), ("c", 3))]
    result = pmsim.run(scenario(NEVER, 12.5, maintenance=tasks), replications=30, engine=engine)
    assert {path: turns.mean for path, turns in result.superseded.items()} == {
        "maintenance.a": 8,
        "maintenance.b": 2,
        "maintenance.c": 0,
    }
    (warning,) = result.notes
    assert warning.startswith("maintenance.a is superseded 66.7% of the times that it falls due")
    assert warning in result.conclusion
    assert warning in pmsim.optimize(result.scenario, {"failure.repair.cost": (1, 2)}).conclusion


def test_the_turns_that_an_nth_task_takes_are_counted_and_half_is_not_most():
    tasks = [{"when": every(1)}, {"name": "overhaul", "when": {"kind": "nth", "task": "pm", "n": 2}}]
    case = scenario(NEVER, 12.5, maintenance=tasks, replacement={"when": {"kind": "nth", "task": "overhaul", "n": 3}})
    result = pmsim.run(case, replications=30)
    assert ([turns.mean for turns in result.superseded.values()], result.notes) == ([6, 2, 0], ())


def test_a_quantile_that_needs_more_replications_says_so():
    result = pmsim.run(pmsim.example("transformer"), replications=100)
    assert result.to_dict()["cost_quantiles"]["0.05"] | {"high": 0} == {"mean": 15, "se": None, "low": None, "high": 0}
    (row,) = (line for line in str(result).splitlines() if line.startswith("5% quantile"))
    assert row.split()[2:] == ["15", "n/a", "too", "few", "replications"]


def test_a_trace_adds_up_its_jobs():
    repair = {"effect": "perfect", "cost": 5, "duration": 2, "penalty": {"limit": 1, "cost": 7}}
    tasks = [{"when": every(9), "cost": 1}]
    case = scenario(fails_once_at(5), 12, repair=repair, maintenance=tasks, costs={"downtime_rate": 10})
    assert pmsim.trace(case).conclusion == "1 failure and 1 planned job, which cost 33."


def test_a_simulated_log_has_running_times(tmp_path):
    major = {"probability": 1, "duration": 2}
    case = scenario(
        fails_once_at(5),
        9,
        major=major,
        maintenance=[{"when": every(4.5), "effect": "minimal"}],
        fleet={"units": 2, "initial_age": [0, 1]},
    )
    assert pmsim.run(case, replications=2).write_log(tmp_path / "log.csv") == 2
    rows = [line.split(",") for line in (tmp_path / "log.csv").read_text().splitlines()[1:]]
    new = [(4.5, "pm"), (5, "failure"), (5, "replacement"), (7, "end")]
    used = [(1, "start"), (5, "failure"), (5, "replacement"), (8, "end")]
    expected = [(unit, *entry) for unit, entries in enumerate([new, used] * 2, 1) for entry in entries]
    assert [(int(unit), round(float(time), 6), event) for unit, time, event in rows] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 0}, "between 0 and 1"),
        ({"precision": 1}, "between 0 and 1"),
        ({"estimator": "rare"}, "no major failures"),
        ({"estimator": "conditonal"}, "Did you mean 'conditional'"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.run(scenario(), **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_curve_of_availability_has_the_outages_that_fall_between_its_times(engine):
    """The times are 0, 2, 4, ... One outage lies within a step, and the other straddles 52."""
    case = scenario(NEVER, maintenance={"when": {"kind": "at_times", "times": [10.5, 51.6]}, "duration": 0.5})
    curves = pmsim.run(case, engine=engine, replications=3).curves
    dips = {step: each.mean for step, each in enumerate(curves.availability_between) if each.mean < 1 - 1e-9}
    assert dips == pytest.approx({5: 0.75, 25: 0.8, 26: 0.95})
    assert [time for time, each in zip(curves.times, curves.availability, strict=True) if each.mean < 1] == [52]


@pytest.mark.parametrize("name", ["haul_trucks", "slurry_pumps", "trip_system", "pumping_station"])
def test_the_curve_of_availability_averages_to_the_metric(name):
    result = pmsim.run(pmsim.example(name), replications=20)
    steps = [each.mean for each in result.curves.availability_between]
    assert sum(steps) / len(steps) == pytest.approx(result["availability"].mean, abs=1e-7)


def test_a_cycle_counts_in_a_step_for_as_long_as_it_lasts():
    """It ends at 10, after a replacement of 1, in the step from 9.9 to 10.2."""
    case = scenario(NEVER, "cycle", replacement={"when": every(9), "duration": 1, "cost": 1})
    steps = [each.mean for each in pmsim.run(case, replications=3).curves.availability_between]
    assert steps[:34] == pytest.approx([1] * 30 + [0] * 4, abs=1e-7)
    assert all(map(math.isnan, steps[34:]))
