"""What the timeline of a replication shows, against histories worked out on paper."""

import numpy as np
import pytest
from matplotlib.image import imread

import pmsim
from tests.helpers import every, fails_once_at, part, plant, scenario


def timeline(case):
    """The names of the rows from the top down, and by entry of the legend each bar's row, start and end."""
    axes = pmsim.trace(case).plot().axes[-1]
    rows = dict(zip(axes.get_yticks(), (label.get_text() for label in axes.get_yticklabels()), strict=True))
    bars = {
        lines.get_label(): sorted(
            (rows[row], round(start, 6), round(end, 6)) for (start, row), (end, _) in lines.get_segments()
        )
        for lines in axes.collections
    }
    assert [text.get_text() for text in axes.get_legend().get_texts()] == list(bars)
    assert axes.get_xlim() == (0, case.run.horizon)
    assert axes.yaxis_inverted()
    return [rows[row] for row in sorted(rows)], bars


def test_a_plant_with_a_standby_pump_and_one_crew():
    """Pump 1 fails at 10 and pump 2 takes over. After a delay of 1, the crew repairs pump 1 from 11 to 16.

    The valve fails at 12 and stops the system. It waits for the crew until 16, and is repaired by 18.
    Pump 2 has run for 10 at 20, and is down until 26, while pump 1 runs. The valve's service stops the system at 27.
    """
    service = {"when": every(27, clock="calendar"), "duration": 1}
    case = plant(
        [
            part("pump", fails_once_at(10), 5, repair={"delay": 1}, count=2),
            part("valve", fails_once_at(12), 2, maintenance=[service]),
        ],
        horizon=29,
        group=[{"name": "pumping", "parallel": "pump", "standby": {}}],
        system={"series": ["pumping", "valve"]},
        fleet={"crews": 1},
    )
    rows, bars = timeline(case)
    assert rows == ["system", "pump 1", "pump 2", "valve"]
    assert bars == {
        "on standby": [("pump 1", 16, 20), ("pump 2", 0, 10), ("pump 2", 26, 29)],
        "delay": [("pump 1", 10, 11), ("pump 2", 20, 21)],
        "waiting for a crew": [("valve", 12, 16)],
        "repair": [("pump 1", 11, 16), ("pump 2", 21, 26), ("valve", 16, 18)],
        "planned work": [("valve", 27, 28)],
        "system stopped": [("system", 12, 18), ("system", 27, 28)],
    }


def test_a_hidden_failure_lasts_until_an_inspection_finds_it():
    """The unit fails unnoticed at 4. The inspection from 10 to 11 finds that, and the repair takes until 14."""
    case = scenario(
        fails_once_at(4),
        horizon=16,
        repair={"effect": "perfect", "duration": 3},
        inspection=[{"when": every(10), "duration": 1}],
    ).with_values({"failure.hidden": True})
    assert timeline(case) == (
        ["0"],
        {"failed, unnoticed": [("0", 4, 10)], "inspection": [("0", 10, 11)], "repair": [("0", 11, 14)]},
    )


def test_a_job_that_takes_no_time_is_still_visible():
    _, bars = timeline(plant([part("fuse", fails_once_at(60))], horizon=90))
    assert bars == {"repair": [("fuse", 60, pytest.approx(60.2))]}


def test_every_instant_job_gets_a_pixel_in_the_picture(tmp_path):
    checks = plant([part("valve", maintenance=[{"when": every(2.37)}])], 100)
    pmsim.trace(checks).plot(tmp_path / "trace.png")
    red, _, blue = np.moveaxis(imread(tmp_path / "trace.png")[..., :3], -1, 0)
    is_blue = (blue - red > 0.4).astype(int)
    assert (np.diff(is_blue) == 1).sum(axis=1).max() == 42


def test_a_large_plant_shows_the_units_that_were_down_longest():
    rows, _ = timeline(plant([part(f"e{n}", fails_once_at(50), duration=n) for n in range(30)], horizon=90))
    assert rows == [f"e{n}" for n in range(6, 30)]


def test_a_large_plant_shows_a_unit_that_stopped_the_system_however_briefly():
    equipment = [
        part("line 1", fails_once_at(50), 0.1, count=2),
        *(part(f"e{n}", fails_once_at(9), 70) for n in range(30)),
    ]
    rows, _ = timeline(plant(equipment, horizon=90, system={"series": ["line 1"]}))
    assert rows[:2] == ["system", "line 1 #1"]
