"""What the reader infers about a log. It uses what is certain, and otherwise stops or warns, naming the flag."""

import io

import openpyxl
import pytest

import pmsim
from pmsim.logs.reader import read_log

DATED = {"start": "2022-01-01", "end": "2023-01-01"}
DAYS = ["2022-02-14", "2022-03-15", "2022-05-16", "2022-06-17", "2022-08-18", "2022-09-19"]
UNITS, AGES = list("aaabbb"), [10, 25, 70, 15, 45, 90]
AGED = {"unit": UNITS, "time": AGES, "event": ["failure"] * 6}
ORDERS = {"asset": UNITS, "date": DAYS, "type": ["CM"] * 6}
LIVES = {"time": [50, 20, 90, 35, 70, 15, 60, 80], "status": list("FSFFSFFS")}


def read(columns, **form):
    return read_log(columns, pmsim.LogFormat(**form))


REFUSALS = {
    "a count by its title": (AGED | {"Qty": [2, 2, 3, 2, 4, 2]}, {"end": 99}, "--count-column 'Qty'"),
    "a count by its values": (AGED | {"Ilość": [1, 1, 3, 1, 2, 1]}, {"end": 99}, "--count-column 'Ilość'"),
    "a running total": (
        {
            "unit": ["a"] * 11,
            "time": range(1, 12),
            "event": ["f"] * 11,
            "count": [1, 3, 4, 7, 8, 9, 12, 13, 15, 16, 20],
        },
        {"end": 99},
        "--count-column 'count'",
    ),
    "counted survivors": (
        {"id": [1, 2, 3], "time": [5, 6, 7], "event": ["failure", "end", "end"], "count": [1, 9, 4]},
        {"end": "last"},
        "--layout life",
    ),
    "an install date by its title": (ORDERS | {"Year built": [1999] * 6}, DATED, "--new-column 'Year built'"),
    "an install date by its values": (
        ORDERS | {"X": ["2019-01-01"] * 3 + ["2022-04-01"] * 3},
        DATED,
        "--new-column 'X'",
    ),
    "an entry age by its title": (AGED | {"Start age": [5, 5, 5, 0, 0, 0]}, {"end": 99}, "--entry-column"),
    "an entry age by its values": (
        LIVES | {"X": [45, 3, 81, 30, 0, 2, 55, 71]},
        {"layout": "life"},
        "--entry-column 'X'",
    ),
    "an age beside dates": (
        ORDERS | {"Age (years)": [4, 4, 4, 9, 9, 9]},
        DATED | {"time_column": "date"},
        "--entry-column",
    ),
    "an end by its title": (AGED | {"Observed to": [80] * 3 + [95] * 3}, {"end": 99}, "--end-column"),
    "an end by its values": (AGED | {"X": [80] * 3 + [95] * 3}, {"end": "last"}, "--end-column 'X'"),
    "hours of work": (ORDERS | {"Hours": [3, 1, 2, 8, 2, 4]}, {"end": 99}, "Choose with --time-column"),
    "an age that falls": (
        {"asset": UNITS, "Reported": DAYS, "type": ["CM"] * 6, "Hours": [3, 1, 2, 8, 2, 4]},
        {"end": 99},
        "--time-column 'Reported'",
    ),
    "gaps out of order": (
        AGED | {"Reported": DAYS[::-1]},
        {"end": 999, "gaps": True},
        "'Reported' is out of order",
    ),
    "an order number": (
        {"ID": range(6), "Where": UNITS, "date": DAYS, "type": ["CM"] * 6},
        DATED,
        "--unit-column 'Where'",
    ),
    "a fitter's name": (
        {"Name": list("xyxyxy"), "Functional location": UNITS, "date": DAYS, "type": ["CM"] * 6},
        DATED,
        "give --unit-column 'Functional location'. If not, give --unit-column 'Name'",
    ),
    "a packed install date": (ORDERS | {"X": [20190105] * 3 + [20200304] * 3}, DATED, "--new-column 'X'"),
    "an install month": (ORDERS | {"X": ["Mar 2012"] * 3 + ["2015-07"] * 3}, DATED, "--new-column 'X'"),
    "an end beside a word": (ORDERS | {"X": ["2022-06-01"] * 3 + ["aktiv"] * 3}, DATED, "--end-column 'X'"),
    "an end beside never": (ORDERS | {"X": ["2022-06-01"] * 3 + ["9999-12-31"] * 3}, DATED, "--end-column 'X'"),
    "intervals": (AGED | {"X": [4, 10, 25, 0, 15, 45]}, {"end": 99}, "--entry-column 'X'"),
    "hours and days": ({"unit": UNITS, "time": AGES, "UoM": list("hhhddd")}, {"end": 99}, "several units of time"),
    "a total": ({"unit": [*UNITS, "Razem"], "time": [*AGES, 255]}, {"end": "last"}, "row 7: the time is the sum"),
    "subtotals": ({"unit": list("aaaabbbb"), "time": [1, 2, 4, 7, 2, 3, 4, 9]}, {"end": 9}, "row 4: as in each unit's"),
    "tiny times": ({"time": [1e-300, 2e-300]}, {"end": "last"}, "too small"),
    "more times": ({"unit": list("abc"), "time": [1, 2, 3], "time 2": [4, 7, None]}, {"end": 9}, "--layout rows"),
    "a failure of no component": (
        AGED | {"part": ["seal", "", *["fan"] * 4]},
        {"end": 99, "component": "seal"},
        "--blank-component",
    ),
    "unknown titles": ({"Ding": UNITS, "Wann": AGES}, {}, r"none of the titles \(Ding, Wann\).*--time-column"),
    "a survivor with no time": (
        LIVES | {"time": [50, None, *range(1, 7)]},
        {"layout": "life"},
        "survivor with no time",
    ),
    "a unit alone": (
        AGED | {"time": [*AGES[:5], None], "event": ["failure"] * 5 + [None]},
        {"end": 99},
        "never failed",
    ),
    "a line of text": (
        {"unit": ["a1", "a1", "Printed by SAP"], "time": [1, 2, None]},
        {"end": 9},
        "row 3: .*has no time",
    ),
    "a blank unit": (AGED | {"unit": ["a", "", "", "b", "", ""]}, {"end": 99}, "--fill-down"),
    "F and S": (LIVES, {"end": "last"}, "--layout life"),
    "a status of 1": (LIVES | {"status": [1, 0] * 4}, {"layout": "life"}, "--code '1=failure'"),
    "a replaced item": (LIVES | {"status": ["replaced", "F"] * 4}, {"layout": "life"}, "--code 'replaced=failure'"),
    "half a failure": (AGED | {"n": [1, 1.5, 1, 1, 1, 1]}, {"end": 99, "count_column": "n"}, "row 2: .*not whole"),
    "too many items": (LIVES | {"count": [10**7] * 8}, {"layout": "life"}, "limit of 5,000,000"),
    "two dates when new": (
        ORDERS | {"new": ["2020-01-01", "2021-01-01"] * 3},
        DATED | {"new_column": "new"},
        "two different",
    ),
    "a date when new that is too late": (
        ORDERS | {"Install date": ["2022-03-01"] * 6},
        DATED | {"new_column": "install date"},
        "before it was new",
    ),
    "an entry too late": (
        LIVES | {"from": [60] * 8},
        {"layout": "life", "entry_column": "from"},
        "before its entry age",
    ),
    "a finish too early": (
        ORDERS | {"Done": ["2022-03-01"] * 6},
        DATED | {"finish_column": "Done"},
        "row 2: .*finishes before",
    ),
    "hours beside km": (
        {"unit": UNITS, "km": AGES, "Downtime (h)": [1] * 6},
        {"end": 99, "duration_column": "Downtime (h)"},
        "neither can be converted",
    ),
    "a column that is not there": (AGED, {"end": 99, "cost_column": "tme"}, "no column 'tme'.*Did you mean 'time'"),
    "two times of a job": (AGED, {"finish_column": "a", "duration_column": "b"}, "Leave one out"),
    "an unknown layout": (AGED, {"layout": "row"}, "Did you mean 'rows'"),
}


@pytest.mark.parametrize(("columns", "form", "message"), REFUSALS.values(), ids=REFUSALS)
def test_what_stops_the_fit(columns, form, message):
    with pytest.raises(pmsim.InputError, match=message):
        read(columns, **form)


@pytest.mark.parametrize(
    "case", [name for name, (*_, flag) in REFUSALS.items() if flag.startswith(("--count", "--new", "--entry", "--end"))]
)
def test_none_leaves_the_column_out(case):
    columns, form, flag = REFUSALS[case]
    log = read(columns, **form, **{flag.split()[0][2:].replace("-", "_"): "none"})
    assert (log.reading_notes.unused[-1], log.reading_notes.warnings) == (list(columns)[-1], [])


LATER = ["2022-02-20", "2022-03-16", "2022-05-19", "2022-06-18", "2022-08-28", "2022-09-20"]
MANY = [f"2022-{month:02}-{day}" for month in range(1, 13) for day in (13, 20, 27)]
WARNINGS = {
    "gaps": (AGED | {"time": [10, 5, 70, 15, 45, 30]}, {"end": 99}, "--gaps"),
    "lifetimes": ({"time": LIVES["time"]}, {"end": "last"}, "--layout life"),
    "lives that run on": ({"id": [1, 2, 3], "time": [5, 6, 7]}, {"end": 99}, "--layout life"),
    "a count with no 1": (ORDERS | {"X": [2, 3, 2, 5, 4, 2]}, DATED, "--count-column 'X'"),
    "two sites": (ORDERS | {"Site": list("nsnsns")}, DATED, "--unit-column 'Site+asset'"),
    "an order's lines": (
        ORDERS | {"date": [DAYS[0]] * 2 + DAYS[2:3] + DAYS[3:4] * 3, "X": list("ppqrrr")},
        DATED,
        "one order",
    ),
    "interval data": (LIVES | {"Last inspected": [5.5] * 8}, {"layout": "life"}, "--since-column 'Last inspected'"),
    "planned work": (ORDERS | {"Planned": list("YNNYNN")}, DATED, "--event-column 'Planned'"),
    "a second event": (ORDERS | {"X": ["Preventive", *["Urgent"] * 5]}, DATED, "--event-column 'X'"),
    "a finer unit": (ORDERS | {"Was": list("xxyzzz")}, DATED, "--unit-column 'Was'"),
    "an hour meter": (ORDERS | {"SMU": [100, 400, 900, 50, 300, 750]}, DATED, "--time-column 'SMU'"),
    "an earlier date": (ORDERS | {"date": LATER, "Noticed": DAYS}, DATED, "--time-column 'Noticed'"),
    "a finish": (ORDERS | {"Closed": LATER}, DATED, "--finish-column 'Closed'"),
    "a downtime": (ORDERS | {"Downtime": [4.5, 2, 8, 3, 1, 9]}, DATED, "--duration-column 'Downtime'"),
    "a duration's unit": (ORDERS | {"X": [4.5, 2, 8, 3, 1, 9]}, DATED | {"duration_column": "X"}, "--duration-unit"),
    "date numbers": (AGED | {"time": [44000 + age for age in AGES]}, {"end": "last"}, "--start"),
    "a label": ({"unit": UNITS, "Days": AGES}, {"end": 99, "time_unit": "h"}, "None was converted"),
    "two spellings": (AGED | {"unit": ["P-7", "P-7", "P07", "b", "b", "b"]}, {"end": 99}, "'P-7' and 'P07'"),
    "cancelled orders": (ORDERS | {"Stand": ["Done"] * 5 + ["Cancelled"]}, DATED, "'Cancelled' were counted"),
    "a late unit": ({"unit": ["a"] * 24 + ["b"] * 12, "date": MANY}, DATED, "'b' begin long after"),
    "an early unit": ({"unit": ["a"] * 12 + ["b"] * 24, "date": MANY}, DATED, "'a' end long before"),
    "a survivor": ({"unit": ["a1", "a1", "a2"], "time": [1, 2, None]}, {"end": 9}, "never to have failed"),
}


@pytest.mark.parametrize(("columns", "form", "words"), WARNINGS.values(), ids=WARNINGS)
def test_a_reading_that_may_be_wrong_opens_the_conclusion(columns, form, words):
    fitted = pmsim.fit(columns, form=pmsim.LogFormat(**form))
    (warning,) = [note for note in fitted.log.reading_notes.warnings if words in note]
    assert warning in fitted.to_dict()["notes"]
    assert warning in fitted.conclusion[: len(" ".join(fitted.log.reading_notes.warnings))]


HARMLESS = {
    "": [0, 1, 2, 3, 4, 5],
    "Order number": [5001, 5007, 5019, 5020, 5033, 5100],
    "Priority": [1, 3, 1, 2, 1, 1],
    "WOPRIORITY": [1, 3, 1, 2, 1, 1],
    "Account": [60010, 60011] * 3,
    "Crew size": [1, 2, 1, 2, 3, 1],
    "Failure no": [1, 2, 3, 1, 2, 3],
    "Qty": [1] * 6,
    "Rated kW": [5500] * 3 + [7500] * 3,
    "Equipment type": ["pump"] * 6,
    "Location": ["left", "right"] * 3,
    "Fitter": list("xyzxyz"),
    "Status": ["Closed"] * 6,
    "Temperature": [20.5, 18.1, 30.2, 25.0, 19.9, 22.2],
}


@pytest.mark.parametrize(("columns", "form"), [(AGED, {"end": 99}), (ORDERS, DATED)])
def test_harmless_columns_are_only_listed(columns, form):
    plain, log = read(columns, **form), read(columns | HARMLESS, **form)
    assert (log.times.tolist(), log.remarks) == (plain.times.tolist(), plain.remarks)
    assert log.summary()["columns_unused"] == ["column 4", *list(HARMLESS)[1:]]
    assert list(log.summary()["columns_used"].values()) == [list(columns)[place] for place in (1, 0, 2)]


def test_a_column_with_an_unambiguous_title_is_used_with_a_remark():
    counted = read(AGED | {"Count": [1, 0, 3, 1, 1, 1]}, end="last")
    assert (counted.times.tolist(), counted.reading_notes.left_out) == (
        [10, 70, 70, 70, 15, 45, 90],
        {"a count of 0": 1},
    )
    assert "--count-column none" in counted.remarks[0]
    assert read(ORDERS | {"Commissioning date": ["2021-12-01"] * 6}, **DATED).starts.tolist() == [31, 31]
    assert read(AGED | {"entry": [5] * 3 + [0] * 3}, end=99).exposure == 193


def test_an_hour_meter_that_rises_with_the_date_is_an_age_in_any_order():
    order = [1, 0, 2, 4, 5, 3]
    columns = {title: [cells[row] for row in order] for title, cells in (AGED | {"Reported": DAYS}).items()}
    assert read(columns, end=99).remarks == ()


def test_a_number_and_a_name_for_each_unit_and_a_status_beside_the_type():
    log = read(ORDERS | {"Asset name": ["Ann"] * 3 + ["Bo"] * 3, "Status": ["Closed"] * 6}, **DATED)
    assert (log.names, log.summary()["failures"]) == (["a", "b"], 6)


def test_one_column_of_dates_settles_the_order_of_another():
    columns = {"unit": ["a", "a"], "date": ["01/02/2022", "03/04/2022"], "Installed": ["13/01/2022"] * 2}
    assert read(columns, end="last").times.tolist() == [19, 80]


def test_cells_beyond_a_workbooks_header(tmp_path):
    def saved(*extra):
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        for row in (["Unit", "Time"], ["a", 5, *extra], ["a", 7]):
            book.active.append(row)
        book.save(buffer)
        (tmp_path / "log.xlsx").write_bytes(buffer.getvalue())
        return tmp_path / "log.xlsx"

    with pytest.raises(pmsim.InputError, match=r"line 2: has 3 cells.*--layout rows.*--layout long"):
        read(saved(6), end=9)
    for log in (read(saved(6), end=9, layout="long"), read(saved("see the photo"), end=9)):
        assert (log.times.tolist(), "beyond the last title" in log.remarks[0]) == ([5, 7], True)


def test_the_rows_left_out_are_counted_by_reason(tmp_path):
    lines = [
        "Export of 3 May",
        "unit,time,event,part",
        "#1,5,failure,seal",
        "# checked, 2 units",
        "unit,time,event,part",
    ]
    lines += [
        "#1,6,audit,",
        "#1,7,failure,fan",
        "#1,8,failure,",
        "#1,12,failure,seal",
        "Total,38,,",
        "Total,3,failure,seal",
    ]
    (path := tmp_path / "log.csv").write_text("\n".join(lines))
    log = read(path, component="seal", blank_component="ignore", codes={"audit": "ignore"}, end=10)
    reasons = ["comments", "the header again", "totals", "above the header", "ignored by --code"]
    reasons += ["other components than 'seal'", "failures of no component", "after --end"]
    assert (log.summary()["rows_left_out"], log.times.tolist()) == (dict.fromkeys(reasons, 1), [5, 3])
    assert "rows left out" in str(pmsim.fit(log))
    counted = read(path, component="seal", blank_component="count", codes={"audit": "ignore"}, end=10)
    assert counted.times.tolist() == [5, 8, 3]


def test_other_rows_prove_that_a_unit_was_observed():
    columns = {"unit": list("aabc"), "time": [5, 9, 20, 30], "event": ["failure"] * 3 + ["audit"]}
    log = read(columns | {"part": ["seal", "fan", "fan", ""]}, component="seal", codes={"audit": "ignore"}, end="last")
    assert (log.ends.tolist(), log.times.tolist()) == ([9, 20, 30], [5])


def test_replacements_that_may_be_the_failures_and_no_finite_estimate():
    with pytest.raises(pmsim.InputError, match=r"6 replacements.*--code replacement=failure"):
        pmsim.fit(AGED | {"event": ["replaced"] * 6}, form=pmsim.LogFormat(end=99))
    fitted = pmsim.fit({"time": [9, 9, 5], "status": list("FFS")}, form=pmsim.LogFormat(layout="life"))
    assert fitted.conclusion.startswith("No finite estimate exists")
    assert "The fit gives" not in fitted.conclusion


@pytest.mark.parametrize(
    ("cells", "costs"),
    [
        (["$1,200.50", "($20.00)", "-", "7", "#DIV/0!", "USD 3"], [1200.5, -20, 7, 3]),
        (["1.200,50 €", "20,00-", "", "7", "", "3 kr"], [1200.5, -20, 7, 3]),
    ],
)
def test_costs_are_read_with_currency_signs_and_credits(cells, costs):
    log = read(AGED | {"Cost": cells}, end=99, cost_column="Cost")
    assert log.known(log.costs, 0).tolist() == costs
    assert "2 of 6 failures have no cost" in str(pmsim.fit(log).notes)


def test_a_cost_that_nobody_asked_for_does_not_stop_the_fit():
    columns = AGED | {"Cost": [1, 2, 3, 4, 5, "see invoice"]}
    assert "'Cost' were not used" in read(columns, end=99).remarks[0]
    with pytest.raises(pmsim.InputError, match="row 6: the cost 'see invoice' is not a number"):
        read(columns, end=99, cost_column="Cost")


def test_a_unit_named_by_two_columns_and_ends_that_have_not_come():
    log = read(ORDERS | {"Site": list("nnsnss")}, unit_column="Site + asset", **DATED)
    assert (log.names, log.reading_notes.unused) == (["n a", "s a", "n b", "s b"], [])
    for never in ("active", "9999-12-31"):
        assert read(ORDERS | {"X": ["2022-06-01"] * 3 + [never] * 3}, end_column="X", **DATED).ends.tolist() == [
            151,
            365,
        ]


def test_packed_dates_and_a_header_with_spaces(tmp_path):
    packed = ORDERS | {"date": [int(day.replace("-", "")) for day in DAYS]}
    packed["AUSVN"] = packed.pop("date")
    assert read(packed, time_column="AUSVN", **DATED).times.tolist() == read(ORDERS, **DATED).times.tolist()
    (path := tmp_path / "log.csv").write_text("Number in State,State F or S,State End Time\n2,F,5\n7,S,9\n12 rows\n")
    assert read(path, layout="life").exposure == 73


def test_a_rows_count_of_failures_is_not_read_as_a_time(tmp_path):
    (path := tmp_path / "log.csv").write_text("a,2,5,7\nb,0\nc,1,4\n")
    assert read(path, layout="rows", end=9).times.tolist() == [5, 7, 4]
