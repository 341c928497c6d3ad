"""The transformer log, saved in the ways that people save such files."""

import datetime as dt
import random
import zipfile

import numpy as np
import openpyxl
import pytest

import pmsim
from pmsim.io.scenarios import example_file
from pmsim.logs.reader import read_log

CLEAN = example_file("transformer_log")
ROWS = [
    (unit, int(time), event) for unit, time, event in (line.split(",") for line in CLEAN.read_text().splitlines()[2:])
]
ORIGIN = dt.datetime(1999, 1, 13)


def text(header="unit,time,event", line="{0},{1},{2}", rows=ROWS):
    return "\n".join([header, *(line(*row) if callable(line) else line.format(*row) for row in rows)]) + "\n"


def dated(pattern):
    rows = [*((unit, 0, "start") for unit in dict.fromkeys(row[0] for row in ROWS)), *ROWS]
    return text("unit,date,event", lambda u, t, e: f"{u},{ORIGIN + dt.timedelta(hours=t):{pattern}},{e}", rows)


def gaps():
    earlier = [None, *ROWS]
    return text(
        rows=[(u, t - (b[1] if b and b[0] == u else 0), e) for (u, t, e), b in zip(ROWS, earlier, strict=False)]
    )


def read(tmp_path, content, **form):
    (path := tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_log(path, pmsim.LogFormat(**form))


def assert_is_the_transformers(log):
    clean = read_log(CLEAN)
    assert (len(log.ends), log.exposure) == (30, pytest.approx(648_346))
    np.testing.assert_allclose(
        sorted(zip(log.events, log.times, strict=True)), sorted(zip(clean.events, clean.times, strict=True))
    )


CODES = {"failure": -1, "pm": 1, "end": 0}
VARIANTS = {
    "utf-16 tabs": (text("unit\ttime\tevent", "{0}\t{1}\t{2}").replace("\n", "\r\n").encode("utf-16"), {}),
    "bom": (text().encode("utf-8-sig"), {}),
    "cp1252": (text("Unité,Temps,Événement", "Poste é{0},{1},{2}").encode("cp1252"), {}),
    "cp1251": (text(line="Трансформатор номер {0},{1},{2}").encode("cp1251"), {}),
    "semicolons and decimal commas": (text("sep=;\nunit;time;event", "{0};{1},0;{2}"), {}),
    "thousands": (text(line='{0},"{1:,}",{2}'), {}),
    "continental thousands": (
        text("unit;time;event", lambda u, t, e: f"{u};{t:,};{e}".replace(",", ".")),
        {"decimal": ","},
    ),
    "thin spaces": (text(line=lambda u, t, e: f"{u},{f'{t:,}'.replace(',', chr(0x202F))},{e}"), {}),
    "titles and blanks": ("Failure log, time in hours\n\n,,\n" + text(line="{0},{1},{2}\n,,\n"), {}),
    "case and spaces": (
        text(" Unit , TIME (h), Event ", lambda u, t, e: f" {'tT'[t % 2]}{u} , {t} , {e.upper()} "),
        {},
    ),
    "synonyms, order and unused columns": (
        text("Notes,Status,Operating hours,Asset ID,", '"a, b\nc",{2},{1},{0},'),
        {},
    ),
    "unsorted": (text(rows=random.Random(1).sample(ROWS, len(ROWS))), {}),
    "two files in one": (text(rows=ROWS[:9]) + text(rows=ROWS[9:]), {}),
    "aligned columns": (text("unit   time  event", "{0:>4} {1:>6}  {2}"), {}),
    "named columns": (text("a,b,c"), {"unit_column": "a", "time_column": "B", "event_column": "c"}),
    "codes": (text(line=lambda u, t, e: f"{u},{t},{CODES[e]}.0"), {"codes": {str(v): k for k, v in CODES.items()}}),
    "gaps": (gaps(), {"gaps": True}),
    "iso": (dated("%Y-%m-%dT%H:%M:%SZ"), {"time_unit": "hours"}),
    "day first": (dated("%d.%m.%Y %H:%M"), {"time_unit": "h"}),
    "month first": (dated("%m/%d/%y %I:%M %p"), {"time_unit": "h"}),
    "month names": (dated("%d-%b-%Y %H:%M"), {"time_unit": "h"}),
    "component": (text("unit,time,event,part", "{0},{1},{2},coil") + "1,5,failure,fan\n", {"component": "Coil"}),
}


@pytest.mark.parametrize(("content", "form"), VARIANTS.values(), ids=VARIANTS)
def test_it_reads_like_the_clean_file(tmp_path, content, form):
    assert_is_the_transformers(read(tmp_path, content, **form))


@pytest.mark.parametrize("with_dates", [False, True])
def test_a_workbook(tmp_path, with_dates):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Log")
    for row in [["Transformers"], [], [None, "Unit", "Time", "Event"]]:
        sheet.append(row)
    for unit, time, event in ROWS:
        sheet.append([None, int(unit), ORIGIN + dt.timedelta(hours=time) if with_dates else time, event])
    book.save(path := tmp_path / "log.xlsx")
    assert_is_the_transformers(
        read_log(path, pmsim.LogFormat(**({"start": "1999-01-13", "time_unit": "h"} if with_dates else {})))
    )


HEAD = "unit,time,event\n"
REFUSALS = [
    (HEAD + "1,5,failure\n", "no end of observation.*--end last"),
    (HEAD + "1,5,1\n1,7,-1\n", "line 2: the event '1' could mean a failure, a PM.*--code '1=failure'"),
    (HEAD + "1,5,0\n1,7,1\n1,9,0\n", "line 2: the event '0' could mean"),
    (HEAD + "1,01/02/2020,start\n1,03/04/2020,end\n", "line 2: .*--date-order"),
    (HEAD + "1,2020-01-05,failure\n1,2020-02-01,end\n", "--start DATE"),
    (HEAD + "1,2020-01-05,start\n1,2020-02-31,end\n", "line 3: '2020-02-31' is not a date"),
    ("unit;time;event\n1;1.234;failure\n1;2.345;end\n", "line 2: .*--decimal"),
    (HEAD + "1,5,failure\n\n1,n/a,failure\n1,9,end\n", "line 4: the time 'n/a' is not a number"),
    (HEAD + "1,nan,failure\n1,9,end\n", "line 2: the time 'nan'"),
    (HEAD + "1,,failure\n1,9,end\n", "line 2: unit '1' has no time"),
    (HEAD + "1,-5,failure\n1,9,end\n", "line 2: .*negative"),
    (HEAD + "1,0,failure\n1,9,end\n", "line 2: .*fails at age 0"),
    (HEAD + "1,5,failure\n,9,end\n", "line 3: the unit is empty"),
    (HEAD + "1,5,\n1,9,end\n", "line 2: the event is empty"),
    (HEAD + "#N/A,5,failure\n", "line 2: the unit is '#n/a'"),
    ("unit,date,event\n1,478,start\n", "line 2: .*number where a date should be"),
    (HEAD + "1,1,234,failure\n", "line 2: has 4 cells"),
    (HEAD + '1,5,"failure\n1,7,failure\n1,9,end\n', "line 2 .*quotation mark"),
    (HEAD + "1,12,failure\n1,9,end\n", "line 2: .*after its 'end' row.*--gaps"),
    (HEAD + "1,9,end\n1,9,end\n", "line 3: .*second 'end'"),
    ("unit,tbf,event\n1,5,failure\n", "--gaps"),
    ("unit,hours,days,event\n1,24,1,end\n", "--time-column"),
    ("thing,time,event\n1,5,end\n", "--unit-column"),
    ("1,5,failure\n", "no header row"),
    (HEAD, "no rows"),
    ("", "no header row"),
    (b"PK\x03\x04 broken", "spreadsheet"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, message):
    with pytest.raises(pmsim.InputError, match=f"log.csv: .*{message}"):
        read(tmp_path, content)


def test_one_zero_at_each_units_end_can_only_mean_the_end(tmp_path):
    log = read(tmp_path, "id,time,status\n1,5,1\n1,5,0\n2,8,0\n")
    assert (log.summary()["failures"], log.exposure) == (1, 13)
    assert "'0' as end" in log.remarks[0]


def test_how_each_end_was_decided(tmp_path):
    content = HEAD + "a,5,failure\na,9,end\nb,3,failure\nb,12,failure\n"
    last, window = read(tmp_path, content, end="last"), read(tmp_path, content, end="10")
    assert (last.exposure, last.end_reasons) == (21, {"its 'end' row": 1, "its last event": 1})
    assert (window.exposure, window.summary()["failures"]) == (19, 2)
    assert "1 events come after --end" in window.remarks[0]


def test_failures_and_maintenance_in_two_files(tmp_path):
    (work := tmp_path / "work.csv").write_text(
        "date,machineID,comp\n2014-12-22,1,a\n2015-01-11,1,a\n2015-01-21,1,a\n2015-01-05,2,b\n"
    )
    failures = "date,machineID,failure\n2015-01-11,1,a\n2015-01-12,1,b\n"
    log = read(tmp_path, failures, pm_log=work, component="a", start="2015-01-01", end="2015-01-31")
    assert [log.summary()[key] for key in ("units", "failures", "pms", "exposure")] == [2, 1, 1, 60]
    assert (log.times.tolist(), log.starts.tolist()) == ([0, 20, 30], [10, 0])


def test_one_far_cell_in_a_workbook_takes_no_memory(tmp_path):
    book = openpyxl.Workbook()
    for row in (["unit", "time", "event"], [1, 5, "failure"], [1, 9, "end"]):
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.0"
    book.create_sheet("notes")["XFD1048576"] = "x"
    book["notes"]["A1"] = "y"
    book.save(path := tmp_path / "log.xlsx")
    with pytest.warns(UserWarning, match="'notes' has a few cells spread over A1:XFD1048576"):
        assert read_log(path).exposure == 9
    book.active["ZZ900000"] = 1
    book.save(path)
    with pytest.raises(pmsim.InputError, match=r"A1:ZZ900000.*Delete the stray cells"):
        read_log(path)


def ods_row(*texts, rows=1, after=0):
    blanks = f'<table:table-cell table:number-columns-repeated="{after}"/>' if after else ""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = "".join(map(cell.format, texts))
    return f'<table:table-row table:number-rows-repeated="{rows}">{blanks}{cells}</table:table-row>'


def write_ods(path, **sheets):
    spaces = (f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    tables = "".join(f'<table:table table:name="{name}">{rows}</table:table>' for name, rows in sheets.items())
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_one_far_cell_in_an_ods_file_takes_no_memory(tmp_path):
    log = ods_row("unit", "time", "event") + ods_row("č. 1", 5, "failure") + ods_row("č. 1", 9, "end")
    padding, far = ods_row(rows=1_000_000, after=1024), ods_row("x", after=701)
    assert read_log(write_ods(tmp_path / "padded.ods", log=log + padding)).exposure == 9
    with pytest.warns(UserWarning, match="'notes' has a few cells spread over A1:ZZ1000002"):
        assert read_log(write_ods(tmp_path / "two.ods", notes=ods_row("y") + padding + far, log=log)).exposure == 9
    with pytest.raises(pmsim.InputError, match=r"A1:ZZ1000004.*Delete the stray cells"):
        read_log(write_ods(tmp_path / "one.ods", log=log + padding + far))
