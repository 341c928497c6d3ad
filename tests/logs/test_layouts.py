"""Each layout, saved in each way, against the long file that says the same."""

import csv
import datetime as dt
import io
from collections import namedtuple

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import pmsim
from pmsim.logs.log import FAILURE
from pmsim.logs.reader import read_log

TIMES = {"Pé0": [], "Pé1": [272.5, 417, 1700], "Pé2": [329, 365, 470, 1586], "Pé3": [381]}
FAILURES = [(unit, time) for unit, times in TIMES.items() for time in times]
BY_COLUMN = [[times[row] if row < len(times) else None for times in TIMES.values()] for row in range(4)]
NEW = dt.datetime(2019, 3, 14)
END = NEW + dt.timedelta(2000)


def on(time):
    return NEW + dt.timedelta(time)


LAYOUTS = {
    "long": ([["Asset", "Age", "Type"], *([*row, "CM"] for row in FAILURES), *([u, 2000, "End"] for u in TIMES)], {}),
    "named once": (
        [["unit", "time", "event"]]
        + [
            [None if place else unit, time, "failure" if time < 2000 else "end"]
            for unit, times in TIMES.items()
            for place, time in enumerate([*times, 2000])
        ],
        {"fill_down": True},
    ),
    "end in a column": (
        [["unit", "time", "Seen to"], ["Pé0", None, 2000], *([*row, 2000] for row in FAILURES)],
        {"end_column": "seen to"},
    ),
    "dates": (
        [["Tag", "Commissioned", "Raised on", "Retired"], ["Pé0", NEW, None, END]]
        + [[unit, NEW, on(time), END] for unit, time in FAILURES],
        {"end_column": "Retired"},
    ),
    "Excel's numbers": (
        [["unit", "Event date"], ["Pé0", None], *([unit, 43538 + time] for unit, time in FAILURES)],
        {"start": "2019-03-14", "end": 45538},
    ),
    "totals": (
        [["unit", "time", "Cost"], ["Pé0"], *([*row, 10] for row in FAILURES), ["Grand Total", 5520.5, 80]],
        {"end": 2000},
    ),
    "rows": (
        [["Unit", "Failure 1", "Failure 2"], *([u, *times] for u, times in TIMES.items())],
        {"layout": "rows", "end": 2000},
    ),
    "rows with no header": ([[unit, *times] for unit, times in TIMES.items()], {"layout": "rows", "end": 2000}),
    "rows of gaps": (
        [["Unit", 1, 2, 3, 4], *([unit, *np.diff([0, *times]).tolist()] for unit, times in TIMES.items())],
        {"layout": "rows", "end": 2000, "gaps": True},
    ),
    "rows of dates": (
        [["Pump", "Make", "Install date", "Dates"], *([u, "Acme", NEW, *map(on, times)] for u, times in TIMES.items())],
        {"layout": "rows", "end": "2024-09-03"},
    ),
    "columns": ([list(TIMES), *BY_COLUMN], {"layout": "columns", "end": 2000}),
    "numbered columns": (
        [["Failure", *TIMES], *([place, *row] for place, row in enumerate(BY_COLUMN, 1))],
        {"layout": "columns", "end": 2000},
    ),
}


def as_text(rows, delimiter=",", point=".", date="%Y-%m-%d %H:%M", *, pad=False):
    def spelt(cell):
        if isinstance(cell, dt.datetime):
            return cell.strftime(date)
        return str(cell).replace(".", point) if isinstance(cell, float) else cell

    buffer, width = io.StringIO(), max(map(len, rows)) * pad
    csv.writer(buffer, delimiter=delimiter).writerows([*map(spelt, row), *[""] * (width - len(row))] for row in rows)
    return buffer.getvalue()


def as_workbook(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def under_a_title(rows):
    return [["Pump failures up to 2024"], [], *([None, *row] for row in rows), []]


WAYS = {
    "plain": lambda rows: as_text(rows).encode(),
    "Excel's CSV": lambda rows: as_text(rows, date="%m/%d/%Y %I:%M %p", pad=True).encode("utf-8-sig"),
    "continental": lambda rows: as_text(rows, ";", ",", "%d.%m.%Y %H:%M", pad=True).encode("cp1252"),
    "Unicode text": lambda rows: as_text(rows, "\t", date="%d %b %Y %H:%M").encode("utf-16"),
    "a title and a margin": lambda rows: as_text(under_a_title(rows), pad=True).encode(),
    "workbook": as_workbook,
    "workbook with a title": lambda rows: as_workbook(under_a_title(rows)),
}


def assert_is_the_pumps(log):
    assert (len(log.ends), log.exposure, set(log.events)) == (4, 8000, {FAILURE})
    assert sorted((log.names[unit], time) for unit, time in zip(log.units, log.times, strict=True)) == FAILURES


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_saved_in_every_way(tmp_path, layout, way):
    rows, form = LAYOUTS[layout]
    (path := tmp_path / "log").write_bytes(WAYS[way](rows))
    assert_is_the_pumps(read_log(path, pmsim.LogFormat(**form)))


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "no header" not in name])
def test_every_layout_as_a_frame_and_as_records(layout):
    (titles, *rows), form = LAYOUTS[layout]
    frame = pd.DataFrame([dict(enumerate(row)) for row in rows])
    frame.columns = [*titles, *(f"Time {place}" for place in range(len(titles), frame.shape[1]))]
    for table in (frame, frame.convert_dtypes(), frame.to_dict("records"), frame.to_dict("list")):
        assert_is_the_pumps(read_log(table, pmsim.LogFormat(**form)))


def test_other_tables_in_python():
    titles, *rows = LAYOUTS["long"][0]
    frame = pd.DataFrame(rows, columns=titles)
    arrays = {title: frame[title].to_numpy() for title in titles}
    for table in (frame.set_index("Asset"), arrays, [namedtuple("Row", titles)(*row) for row in rows]):
        assert_is_the_pumps(pmsim.fit(table).log)
    for table, message in [
        (rows, "has no titles"),
        (5, "is no table"),
        ([], "has no rows"),
        ({"unit": [1], "time": [1, 2]}, "equally long"),
        ([{"time": 1}, {"time": "soon"}], "the table: row 2: the time 'soon'"),
    ]:
        with pytest.raises(pmsim.InputError, match=message):
            pmsim.fit(table, form=pmsim.LogFormat(end="last"))


LIVES = [(557.5, True, 1), (642, False, 25), (1026, True, 2), (1120, False, 20), (635, True, 3), (426, False, 4)]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("title", "words"),
    [("State F or S", "FS"), ("Failed", (1, 0)), ("Censored", (0, 1)), ("Status", ("Failed", "Running"))],
)
def test_a_life_table_gives_the_censored_weibull_fit(tmp_path, way, title, words):
    rows = [["Hours", title, "Count"], *([time, words[not failed], count] for time, failed, count in LIVES)]
    (path := tmp_path / "log").write_bytes(WAYS[way](rows))
    fitted = pmsim.fit(path, form=pmsim.LogFormat(layout="life", event_column=title))
    times, failed, counts = map(np.array, zip(*LIVES, strict=True))
    data = stats.CensoredData.right_censored(times.repeat(counts), ~failed.repeat(counts))
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert [each.estimate for each in fitted.parameters.values()] == pytest.approx([shape, scale], rel=1e-4)
    assert (len(fitted.log.ends), fitted.model.repair, fitted.heterogeneity) == (55, "perfect", None)
    assert fitted.scenario.maintenance[0].when.kind == "at_age"


def test_a_life_table_of_dates_with_survivors_and_entry():
    rows = [
        {"Installed": "2020-01-01", "Failed on": "2020-01-31", "Seen from": "2020-01-11"},
        {"Installed": "2020-02-01", "Failed on": None, "Seen from": None},
    ]
    form = pmsim.LogFormat(layout="life", end="2020-03-01", entry_column="Seen from")
    log = read_log(rows, form)
    assert (log.starts.tolist(), log.ends.tolist(), log.times.tolist()) == ([10, 0], [30, 29], [30])
