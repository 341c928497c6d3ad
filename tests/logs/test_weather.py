"""Weather files as people save them, and how a scenario keeps hold of one."""

import datetime as dt
import pickle
import shutil
import subprocess

import pytest

import pmsim
from pmsim.logs import weather
from pmsim.model.remarks import remarks_on
from tests.helpers import PMSIM

WAVES = [0.5, 1.5, 2.5, 1.0] * 9
TIMES = [dt.datetime(2020, 1, 1) + dt.timedelta(hours=hour) for hour in range(len(WAVES))]
SCENARIO = """
time_unit = "h"
failure = { intensity = { kind = "constant", rate = 0.1 }, repair = { duration = 2, crew = "boat" } }
crew = [{ name = "boat", weather = { file = "data/sea.csv", step = 1, at_most = { wave = 1.2 } } }]
run = { horizon = 50, seed = 1, replications = 50 }
"""


def table(header, row):
    return (
        header
        + "\n"
        + "".join(row.format(t=t, w=w, n=n) + "\n" for n, (t, w) in enumerate(zip(TIMES, WAVES, strict=True)))
    )


def saved(folder, text, encoding="utf-8"):
    (folder / "data").mkdir(exist_ok=True)
    (folder / "data/sea.csv").write_text(text, encoding=encoding)
    (folder / "farm.toml").write_text(SCENARIO)
    return folder / "farm.toml"


PLAIN = table("hour,wave", "{n},{w}")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        table("wave", "{w}"),
        table("Buoy 7, hourly\n\nDate;Wave (m);Wind", "{t:%d/%m/%Y %H:%M};{w};3").replace(".", ","),
        table("date\ttime\twave\n\t\tm", "{t:%m/%d/%Y}\t{t:%H:%M}\t{w}"),
        table("#YY MM DD hh mm WAVE\n#yr mo dy hr mn m", "{t:%Y %m %d %H} 50  {w}"),
        table("day|hour|wave", "{t:%Y-%m-%d}|{t.hour}|{w}"),
        table("hour,wave", "{t.hour},{w}"),
        table("MESS_DATUM;wave\n;-", "{t:%Y%m%d%H};{w}"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text):
    case = pmsim.load(saved(tmp_path, text, "utf-16"))
    assert case.crew[0].weather.record.columns["wave"].tolist() == WAVES
    assert not remarks_on(case)


def test_a_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in (["Sea states"], ["Time", "Wave"], *zip(TIMES, WAVES, strict=True)):
        book.active.append(row)
    book.save(tmp_path / "sea.xlsx")
    record = pmsim.Weather(file=tmp_path / "sea.xlsx", step=1, at_most={"wave": 1}).record
    assert (record.columns["wave"].tolist(), record.seconds_per_row) == (WAVES, 3600)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("\n4,0.5", "\n4,"), "line 6: has no value for 'wave'"),
        (PLAIN.replace("\n4,0.5", "\n4,NaN"), "line 6: has no value for 'wave'"),
        (PLAIN.replace("\n4,0.5", "\n4,calm"), "line 6: the wave 'calm' is not a number"),
        (PLAIN.replace("\n4,0.5", "\n4,-999"), "line 6: has -999 for 'wave', which looks like a code"),
        (PLAIN.replace("\n4,0.5", "\n4,-9"), "line 6: has -9 for 'wave'"),
        (PLAIN.replace("\n4,0.5", "\n4,9.96921e36"), "which looks like a code"),
        (table("dt,wave", "16000{n:03}00,{w}").replace("1600000400,0.5\n", ""), "line 6: the step from '1600000300'"),
        (PLAIN.replace("\n4,0.5", ""), "line 6: the step from '3' to '5' is uneven"),
        (
            table("time,wave", "{t},{w}").replace("01 02:00", "01 01:00"),
            "line 4: the step from '2020-01-01 01:00:00' to",
        ),
        (table("wave", "{w}").replace("\n2.5\n", "\n\n", 1), "line 5: follows a row with no values"),
        (PLAIN.replace("wave", "waves"), "has no column 'wave'. Did you mean 'waves'?"),
        ("hour,wave\n0,3\n1,4\n", "never has wave at most 1.2"),
    ],
)
def test_a_fault_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(pmsim.InputError, match=r"crew\.boat\.weather") as refusal:
        pmsim.load(saved(tmp_path, text))
    assert words in str(refusal.value)


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    assert weather.MOST_ROWS > 50 * 8784
    monkeypatch.setattr(weather, "MOST_ROWS", 30)
    with pytest.raises(pmsim.InputError, match="more than the limit of 30 rows"):
        pmsim.load(saved(tmp_path, PLAIN))


def test_a_leap_day_adds_no_start(tmp_path):
    case = pmsim.load(saved(tmp_path, PLAIN))
    starts = [case.crew[0].weather.replace(start_every=every).starts for every in (18, 17.9, 15, 100)]
    assert starts == [2, 2, 3, 1]


@pytest.mark.parametrize("text", [PLAIN, table("time,wave", "{t},{w}")])
def test_a_step_that_the_times_contradict_gets_a_note(tmp_path, text):
    case = pmsim.load(saved(tmp_path, text), {"crew.boat.weather.step": 3})
    assert "is 3, but the file's rows are 1 h apart" in remarks_on(case)[0]


def test_a_saved_scenario_finds_its_weather_and_a_sent_one_needs_no_file(tmp_path):
    case = pmsim.load(saved(tmp_path, PLAIN))
    (tmp_path / "plans").mkdir()
    pmsim.save(case, tmp_path / "plans/plan.toml")
    assert 'file = "../data/sea.csv"' in (tmp_path / "plans/plan.toml").read_text()
    assert pmsim.load(tmp_path / "plans/plan.toml") == case
    expected = pmsim.run(case)["availability"]
    shutil.rmtree(tmp_path / "data")
    assert pmsim.run(pickle.loads(pickle.dumps(case)).with_values({"name": "sent"}))["availability"] == expected


def test_a_checkpoint_goes_by_what_the_file_holds(tmp_path):
    first = pmsim.run(saved(tmp_path, PLAIN), checkpoint=tmp_path / "run.json")
    (tmp_path / "moved").mkdir()
    assert pmsim.run(saved(tmp_path / "moved", PLAIN), checkpoint=tmp_path / "run.json").metrics == first.metrics
    with pytest.raises(pmsim.InputError, match="another scenario, weather record"):
        pmsim.run(saved(tmp_path, PLAIN.replace("\n4,0.5", "\n4,1.9")), checkpoint=tmp_path / "run.json")


def test_no_output_overwrites_the_weather(tmp_path):
    command = [*PMSIM, "run", saved(tmp_path, PLAIN), "--csv", tmp_path / "data/sea.csv"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, (tmp_path / "data/sea.csv").read_text()) == (2, PLAIN)
