"""Exports as they come: joined columns and sheets, registers, chosen rows, bad rows, and unusual formats."""

import datetime as dt

import openpyxl
import pytest

import pmsim
from pmsim.logs.reader import read_log

DATED = {"start": "2022-01-01", "end": "2023-01-01"}
UNITS, DAYS = ["P-1", "P-1", "P-2", "P-2"], ["2022-01-14", "2022-02-20", "2022-01-21", "2022-03-15"]
AGES = [13, 50, 20, 73]
ORDERS = {"Asset": UNITS, "Date": DAYS}


def read(source, **form):
    return read_log(source, pmsim.LogFormat(**form))


def book(folder, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, columns in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in [list(columns), *zip(*columns.values(), strict=True)]:
            sheet.append(row)
    workbook.save(folder / "log.xlsx")
    return folder / "log.xlsx"


def lines(pattern):
    return "".join(pattern.format(unit, day) + "\n" for unit, day in zip(UNITS, DAYS, strict=True))


FORMATS = {
    "a list with bars": "1.1.2023 Orders 1\n-------\n|Asset |Date |\n|------------|\n" + lines("|{} |{}|") + "Page 2\n",
    "a Markdown table": "| Asset | Date |\n|:--|--:|\n" + lines("| {} | {} |"),
    "HTML": "<html><table><tr><th>Asset<th>Date" + lines("<tr><td><b>{}</b>&nbsp;</td><td>{}</td></tr>") + "</table>",
    "HTML with spans": "<table><tr><td colspan=2>Orders<tr><td>Asset<td>Date<tr><td rowspan=2>P-1<td>2022-01-14"
    "<tr><td>2022-02-20<tr><td rowspan=2>P-2<td>2022-01-21<tr><td>2022-03-15",
    "Excel's XML": "<?xml version='1.0'?><Workbook><Table><Row><Cell ss:Index='2'><Data>Asset</Data></Cell>"
    "<Cell><Data>Date</Data></Cell></Row>" + lines("<Row><Cell/><Cell>{}</Cell><Cell>{}</Cell></Row>") + "</Table>",
    "a row of units": "Asset,Date\n-,yyyy-mm-dd\n" + lines("{},{}"),
    "tabs and spaces": "Asset\tDate\nP-1 2022-01-14\nP-1\t\t2022-02-20\nP-2 \t 2022-01-21\nP-2   2022-03-15\n",
    "a report's date above": "Report date,2023-05-05\nAsset,When,Type\n" + lines("{},{},CM"),
    "numbered types of order": "Asset,Date,Order type,What\n" + lines("{},{},10,Breakdown"),
    "Maximo": "WONUM,ASSETNUM,LOCATION,WORKTYPE,REPORTDATE\n" + lines("A7,{},Hall,CM,{}"),
    "SAP": "Functional Loc.;Order Type;Status;Basic start date;Created on\n" + lines("{0};Corrective;TECO;{1};{1}"),
}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_it_reads_like_the_clean_file(tmp_path, content):
    (path := tmp_path / "log.xls").write_text(content)
    log = read(path, **DATED)
    assert (log.names, log.times.tolist()) == (["P-1", "P-2"], AGES)


def test_a_row_of_units_gives_the_unit_of_time(tmp_path):
    (path := tmp_path / "log.csv").write_text("Unit,Age (d),Down\n,[d],[h]\na,5,12\na,9,6\n")
    log = read(path, end=10, duration_column="Down")
    assert (log.time_unit, log.durations.tolist()) == ("d", [0.5, 0.25])


@pytest.mark.parametrize(
    ("content", "times"),
    [("a\t225 295\t 421\nb 120\t332\n", [225, 295, 421, 120, 332]), ("a\t1 200\t2 400\nb\t900\n", [1200, 2400, 900])],
)
def test_spaces_beside_tabs_separate_times_but_not_thousands(tmp_path, content, times):
    (path := tmp_path / "log.txt").write_text(content)
    assert read(path, layout="rows", end=3000).times.tolist() == times


@pytest.mark.parametrize("clock", ["06:00", "6:00 am", "0600", "060000", 6, 0.25, dt.time(6)])
def test_a_date_and_its_clock_time(clock):
    log = read(ORDERS | {"At": [clock] * 3 + [""]}, time_column="Date+At", **DATED)
    assert (log.times.tolist(), log.reading_notes.unused) == ([13.25, 50.25, 20.25, 73], [])


def test_a_year_a_month_and_a_day():
    parts = {"Asset": UNITS, "Y": [2022] * 4, "M": [1, "Feb", 1, 3], "D": [14, 20, 21, 15], "H": [12] * 4}
    assert read(parts, time_column="Y+M+D+H", **DATED).times.tolist() == [age + 0.5 for age in AGES]
    with pytest.raises(pmsim.InputError, match="no column 'Dy'"):
        read(parts, time_column="Y+M+Dy", **DATED)


def test_clock_times_that_have_lost_their_zeros():
    log = read(ORDERS | {"At": [1200, 36, 600, 0]}, time_column="Date+At", **DATED)
    assert log.times.tolist() == [13.5, 50.025, 20.25, 73]


def test_a_spreadsheets_hours_past_a_day():
    cells = [dt.time(6), dt.datetime.fromisoformat("1900-01-01 06:00"), dt.date(1900, 1, 2), dt.timedelta(hours=3)]
    log = read(ORDERS | {"Down": cells}, duration_column="Down", time_unit="h", **DATED)
    assert log.durations.tolist() == [6, 30, 48, 3]


def test_joined_sheets_must_each_have_a_named_column_and_should_not_overlap(tmp_path):
    path = book(tmp_path, A=ORDERS | {"Paid": [1.5] * 4}, B=ORDERS, Units={"Asset": ["P-1", "P-2", "P-3"]})
    with pytest.raises(pmsim.InputError, match=r"sheet 'B'.*no column 'Paid'.*'Paid\|none'"):
        read(path, sheet="A+B", cost_column="Paid", units="Units", **DATED)
    log = read(path, sheet="A+B", cost_column="Paid|none", units="Units", **DATED)
    assert "two of them (4 times)" in log.reading_notes.warnings[0]


def test_a_date_of_entry_beside_the_date_when_new():
    log = read(ORDERS | {"Entry": ["2022-01-01"] * 4, "Start-up date": ["2021-12-01"] * 4}, end="2023-01-01")
    assert log.starts.tolist() == [31, 31]


def test_excels_day_numbers_with_a_clock_time():
    days = {"Asset": UNITS, "Date": [44562 + age for age in AGES], "At": ["12:00"] * 4}
    assert read(days, time_column="Date+At", **DATED).times.tolist() == [age + 0.5 for age in AGES]


def test_durations_in_words():
    cells = ["7 hours", "1 day, 2 h and 30 min", "1,5 Std", "2h30"]
    log = read(ORDERS | {"Down": cells}, duration_column="Down", time_unit="h", **DATED)
    assert log.durations.tolist() == [7, 26.5, 1.5, 2.5]
    with pytest.raises(pmsim.InputError, match=r"row 2: the duration '3 \(with no unit.*same goes for 3 and 4"):
        read(ORDERS | {"Down": ["7 hours", 3, "2 m", "1,500 h"]}, duration_column="Down", **DATED)


def test_sheets_are_joined_and_never_dropped_in_silence(tmp_path):
    path = book(tmp_path, Old={"Ding": UNITS[::2], "Wann": DAYS[::2]}, New={"Asset": UNITS[1::2], "Date": DAYS[1::2]})
    flags = "--sheet New+Old --unit-column 'Asset|Ding' --time-column 'Date|Wann'"
    assert flags in read(path, **DATED).reading_notes.warnings[0]
    log = read(path, sheet="New+Old", unit_column="Asset|Ding", time_column="Date|Wann", **DATED)
    assert (log.times.tolist(), log.reading_notes.warnings) == (AGES, [])


def test_a_fault_names_its_own_sheet(tmp_path):
    path = book(tmp_path, A=ORDERS, B=ORDERS, C=ORDERS | {"Date": [*DAYS[:3], "soon"]})
    with pytest.raises(pmsim.InputError, match="sheet 'C': line 5: 'soon' is not a date"):
        read(path, sheet="A+B+C", **DATED)


def test_the_register_adds_the_units_that_never_failed(tmp_path):
    register = {"Make": list("xxy"), "Tag": ["P-2", "p-1", "P-3"], "Installed": ["2022-01-01"] * 2 + ["2022-12-01"]}
    path = book(tmp_path, Assets=register, Failures=ORDERS)
    alone, whole = read(path, **DATED), read(path, units="Assets", **DATED)
    assert "--units Assets" in alone.reading_notes.warnings[0]
    assert (alone.exposure, whole.exposure, whole.reading_notes.warnings) == (730, 761, [])
    (file := tmp_path / "units.csv").write_text("Name,Sold\nP-1,2022-07-01\nP-9,\n")
    log = read(ORDERS, units=file, end_column="Sold", **DATED)
    assert log.ends.tolist() == [181, 365, 365]
    assert "does not list 'P-2'" in log.reading_notes.warnings[0]
    with pytest.raises(pmsim.InputError, match="no column 'Gone'"):
        read(ORDERS, units=file, end_column="Gone", **DATED)


def test_a_file_of_pms_needs_no_codes_for_its_types_of_order(tmp_path):
    (path := tmp_path / "pms.csv").write_text("Asset,Date,Order type\nP-1,2022-06-01,PM02\n")
    assert read(ORDERS, pm_log=path, **DATED).summary()["pms"] == 1


def test_a_unit_with_no_time_in_the_first_row_is_no_row_of_units(tmp_path):
    (path := tmp_path / "log.csv").write_text("Asset,Date,Shift\nP-3,,D\n" + lines("{},{},D"))
    assert read(path, event_column="none", **DATED).names == ["P-3", "P-1", "P-2"]


def test_where_keeps_some_rows():
    columns = ORDERS | {"Site": ["North", "south", "East", "South "], "Crew": list("aaab")}
    log = read(columns, where={"site": ["north", "South"], "Crew": "a"}, event_column="none", **DATED)
    assert (log.times.tolist(), sum(log.reading_notes.left_out.values())) == ([13, 50], 2)
    with pytest.raises(pmsim.InputError, match=r"no row has 'Nort' under 'Site'. Did you mean 'North'"):
        read(columns, where={"Site": "Nort"}, **DATED)


BAD = "unit,time,event\na,5,failure\na,x,failure\n,7,failure\na,-1,failure\na,y,failure\na,,failure\na,1,2,failure\n"
BAD += "".join(f"b,{time},failure\n" for time in range(11, 19))


def test_all_bad_rows_are_reported_together_or_left_out(tmp_path):
    (path := tmp_path / "log.csv").write_text(BAD)
    with pytest.raises(pmsim.InputError) as refusal:
        read(path, end=20)
    assert all(text in str(refusal.value) for text in ("line 3", "line 4", "line 5", "goes for 6", "line 7", "line 8"))
    log = read(path, end=20, skip_bad_rows=True)
    assert (log.times.tolist(), sum(log.reading_notes.left_out.values())) == ([5, *range(11, 19)], 6)
    assert "left out 6 rows" in log.reading_notes.warnings[0]


def test_most_rows_cannot_be_skipped():
    with pytest.raises(pmsim.InputError, match="is not a number"):
        read({"unit": list("aaa"), "time": [1, "x", "y"]}, end=9, skip_bad_rows=True)


@pytest.mark.parametrize(
    ("more", "form", "flag"),
    [
        ({"Closed": ["2022-12-20"] * 4}, {"finish_column": "Closed"}, "--finish-column none"),
        ({"Breakdown": ["X", "", "X", ""]}, {"event_column": "none"}, "--event-column 'Breakdown'"),
        ({"Start": ["06:00"] * 4}, {"event_column": "none"}, "--time-column 'Date+Start'"),
    ],
)
def test_doubts(more, form, flag):
    assert flag in str(read(ORDERS | more, **form, **DATED).reading_notes.warnings)


def test_rows_with_no_unit_and_several_ends_can_only_be_lives():
    log = read({"hours": [5, 9, 7, 3], "status": [1, 0, 0, 1]}, codes={"1": "failure", "0": "end"})
    assert (log.is_life_table, log.exposure) == (True, 24)
