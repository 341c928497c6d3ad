"""Windows of observation, and the running clock that stops during a repair, against a count day by day."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.logs.log import FAILURE
from pmsim.logs.reader import read_log

NEW = dt.date(2020, 1, 1)
jobs = st.lists(st.tuples(st.integers(1, 40), st.integers(0, 9)), max_size=6)
marks = st.lists(st.integers(0, 39), unique=True, min_size=1, max_size=5).map(sorted)


def read(columns, **form):
    return read_log(columns, pmsim.LogFormat(**form))


@settings(max_examples=150)
@given(st.lists(st.tuples(jobs, marks), min_size=1, max_size=3), st.randoms())
def test_ages_and_exposure_are_those_of_a_count_day_by_day(units, random):
    rows, exposure, ages = [], 0, []
    for unit, (failures, switches) in enumerate(units):
        switches = [*switches, 60] if len(switches) % 2 else [*switches, 50, 60]
        events = [(day, ("start", "end")[place % 2], None) for place, day in enumerate(switches)]
        for day, event, days in events + [(day, "failure", days) for day, days in failures]:
            rows.append({"unit": unit, "date": NEW + dt.timedelta(day), "event": event, "down": days, "new": NEW})
        runs = [not any(start <= day < start + days for start, days in failures) for day in range(60)]
        observed = [sum(switch <= day for switch in switches) % 2 == 1 for day in range(60)]
        exposure += sum(np.logical_and(runs, observed))
        # A failure counts if the last day that its unit ran was observed.
        ages += [sum(runs[:day]) for day, _ in failures if observed[max(np.flatnonzero(runs[:day]))]]
    random.shuffle(rows)
    log = read(rows, duration_column="down", new_column="new", time_unit="d")
    spells = log.spells([FAILURE])
    assert (log.exposure, (spells.exits - spells.entries).sum()) == (exposure, exposure)
    assert (
        sorted(log.times[log.is_observed])
        == sorted(ages)
        == sorted(spells.failure_times + spells.begins[spells.failure_spells])
    )


def test_two_windows_give_the_likelihood_of_both():
    events = ["start", "failure", "end", "failure", "start", "failure", "failure", "end"]
    columns = {"time": [0, 2, 3, 4, 5, 7, 8.5, 9], "event": events}
    fitted = pmsim.fit(columns)
    shape, scale = (each.estimate for each in fitted.parameters.values())
    assert (3**shape + 9**shape - 5**shape) / scale**shape == pytest.approx(3)
    expected = np.log(shape / scale * (np.array([2, 7, 8.5]) / scale) ** (shape - 1)).sum() - 3
    assert (fitted.log_likelihood, fitted.log.exposure) == (pytest.approx(expected), 7)
    posterior = pmsim.update(pmsim.example("park_jun"), columns).belief
    assert np.subtract(posterior.gamma_rates, 3) == pytest.approx([3**k + 9**k - 5**k for k in posterior.shapes])


def test_windows_that_touch_and_one_that_is_still_open():
    assert read({"time": [0, 3, 3, 4, 9], "event": ["start", "start", "end", "failure", "end"]}).exposure == 9
    assert read({"time": [2, 3, 5], "event": ["failure", "end", "start"]}, end=9).exposure == 7


JOBS = {"unit": ["a", "a"], "Start date": ["2022-01-11", "2022-01-21"]}


@pytest.mark.parametrize(
    ("more", "form"),
    [
        ({"Done": ["2022-01-12 12:00", "2022-01-21 06:00"]}, {"finish_column": "Done"}),
        (
            {"Start time": ["0:00"] * 2, "End date": ["2022-01-12", "2022-01-21"], "End time": ["12:00", "6:00"]},
            {"finish_column": "End date"},
        ),
        ({"Down (hrs)": [36, 6]}, {"duration_column": "Down (hrs)"}),
        ({"Down": [2160, 360]}, {"duration_column": "Down", "duration_unit": "minutes"}),
        ({"Down": ["36:00", "6:00:00"]}, {"duration_column": "Down"}),
        ({"Down": [dt.timedelta(1.5), dt.timedelta(0.25)]}, {"duration_column": "Down"}),
    ],
)
def test_every_way_to_give_a_repairs_time(more, form):
    log = read(JOBS | more, time_column="Start date", start="2022-01-01", end="2022-01-31", **form)
    assert (log.times.tolist(), log.durations.tolist(), log.exposure) == ([10, 18.5], [1.5, 0.25], 28.25)


def test_running_times_already_leave_the_repairs_out():
    columns = {"Hours": [10, 20], "Repair (min)": [90, None]}
    log = read(columns, end=30, duration_column="Repair (min)")
    assert (log.times.tolist(), log.known(log.durations, FAILURE).tolist(), log.exposure) == ([10, 20], [1.5], 30)
    assert "1 of 2 jobs have no finish" in str(log.remarks)


def test_another_components_repair_stops_the_clock_and_an_ignored_row_does_not():
    columns = {"date": ["2022-01-03", "2022-01-08", "2022-01-21"], "type": ["CM", "audit", "CM"], "days": [2, 5, 1]}
    form = {"time_column": "date", "duration_column": "days", "codes": {"audit": "ignore"}}
    log = read(columns | {"part": ["fan", "", "seal"]}, component="seal", start="2022-01-01", end="2022-01-31", **form)
    assert (log.times.tolist(), log.exposure) == ([18], 27)


def test_starting_at_the_first_row_does_not_count_it():
    log = read(
        {"unit": list("aab"), "date": ["2022-01-13", "2022-01-23", "2022-01-18"]}, start="first", end="2022-01-28"
    )
    assert (log.summary()["failures"], log.ends.tolist()) == (1, [15, 10])


def test_an_age_at_entry_beside_dates():
    columns = {"unit": ["a"], "date": ["2022-01-11"], "Age (weeks)": [2]}
    log = read(columns, time_column="date", entry_column="Age (weeks)", start="2022-01-01", end="2022-01-31")
    assert (log.starts.tolist(), log.times.tolist(), log.ends.tolist()) == ([14], [24], [44])


def test_each_failure_accounts_for_one_row_of_its_component_in_the_file_of_pms():
    failures = {"unit": ["a"] * 2, "time": [5, 5], "part": ["fan", "seal"]}
    work = {"unit": ["a"] * 4, "time": [5] * 4, "what": ["belt", "seal", "fan", "fan"]}
    log = read(failures, pm_log=work, component_column="part", end=9)
    assert (log.summary()["pms"], log.components[log.events == 1].tolist()) == (2, [2, 0])


def test_rows_that_are_intervals_as_in_r():
    columns = {
        "id": list("aaaabb"),
        "tstart": [2, 5, 8, 20, 0, 4],
        "tstop": [5, 8, 10, 30, 4, 6],
        "status": [1, 0, 1, 0, 1, 1],
    }
    form = {"entry_column": "tstart", "codes": {"1": "failure", "0": "end"}}
    log = read(columns, **form)
    assert (log.observed.starts.tolist(), log.observed.ends.tolist()) == ([2, 20, 0], [10, 30, 6])
    assert log.times[log.is_observed].tolist() == [5, 10, 4, 6]
    with pytest.raises(pmsim.InputError, match="row 2: unit 'a' has two different values"):
        read(columns | {"tstart": [2, 4, 8, 20, 0, 4]}, **form)


def test_a_long_job_covers_the_short_ones_within_it():
    columns = {"time": [10, 12, 15, 30], "done": [20, 13, 16, 31]}
    log = read(columns, finish_column="done", end=40)
    assert (log.times.tolist(), log.exposure) == ([10, 10, 10, 20], 29)


def test_time_zones():
    columns = {"date": ["2022-01-01T12:00+02:00", "2022-01-01 12:00-0130"]}
    assert read(columns, start="2022-01-01T00:00Z", end="last", time_unit="h").times.tolist() == [10, 13.5]


def test_a_counted_row_has_one_gap_and_shares_its_cost():
    log = read({"time": [5, 3], "count": [2, 1], "cost": [80, 10]}, gaps=True, end=9)
    assert (log.times.tolist(), log.costs.tolist()) == ([5, 5, 8], [40, 40, 10])


def test_a_component_has_its_own_window_or_else_that_of_the_others():
    rows = [("a", 1, "start", "fan"), ("a", 9, "end", "fan"), ("a", 4, "failure", "seal")]
    rows += [("b", 2, "failure", "seal"), ("b", 5, "end", "seal"), ("b", 7, "end", "fan")]
    log = read([dict(zip(("unit", "time", "event", "part"), row, strict=True)) for row in rows], component="seal")
    assert (log.starts.tolist(), log.ends.tolist()) == ([1, 0], [9, 5])


def test_filling_down_carries_a_component_within_its_unit():
    columns = {"unit": ["a", "", "", "b", ""], "part": ["seal", "", "fan", "seal", ""], "time": [1, 2, 3, 4, 5]}
    form = {"component": "seal", "fill_down": True, "end": 9}
    assert read(columns, **form).times.tolist() == [1, 2, 4, 5]
    assert read(columns, **form, blank_component="ignore").times.tolist() == [1, 4]


def test_with_repair_times_another_components_code_needs_a_meaning():
    columns = {"time": [1, 2], "event": ["failure", "X9"], "part": ["seal", "fan"], "done": [1.5, 4]}
    assert read(columns, component="seal", end=9).exposure == 9
    with pytest.raises(pmsim.InputError, match="the event 'x9'"):
        read(columns, component="seal", end=9, finish_column="done")
