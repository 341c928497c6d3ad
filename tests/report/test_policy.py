import pytest

import pmsim
from pmsim.model.policy.triggers import trigger_in_words
from pmsim.phrases import ordinal
from pmsim.report.policy import changes_text, plan_table
from tests.helpers import every, scenario


class Mondays(pmsim.Periodic):
    pass


@pytest.mark.parametrize(
    ("trigger", "words"),
    [
        (pmsim.Periodic(interval=2190, clock="calendar"), "every 2,190 h by the calendar"),
        (pmsim.Periodic(interval=416.667, first=0.5, count=1), "every 416.667 h, first at 0.5 h, at most 1 time"),
        (pmsim.AtTimes(times=[10, 20.05]), "at 10 h and 20.05 h"),
        (pmsim.AtAge(age=900), "at an age of 900 h"),
        (pmsim.AtIntensity(level=0.02), "when the failure rate reaches 0.02"),
        (pmsim.AtReliability(level=0.9), "when reliability since the last falls to 0.9"),
        (pmsim.AfterFailures(n=1), "after every failure"),
        (pmsim.AtFailure(n=14), "in place of the repair of the 14th failure"),
        (pmsim.Nth(task="pm", n=3), "in place of every 3rd pm"),
        (pmsim.Found(inspection="round"), "when round finds a defect"),
        (pmsim.Found(inspection="round", level=7.5), "when round finds wear of 7.5"),
        (Mondays(interval=168), "as Mondays decides"),
    ],
)
def test_a_trigger_in_words(trigger, words):
    assert trigger_in_words(trigger, "h") == words


def test_ordinals():
    assert " ".join(map(ordinal, (1, 2, 11, 12, 21, 113, 1002))) == "1st 2nd 11th 12th 21st 113th 1,002nd"


def test_a_plants_tasks_have_the_users_names():
    station = pmsim.example("pumping_station")
    timings = {name: words for name, words, _ in plan_table(station, station, {}).rows}
    assert timings["filter clean"].startswith("every 2,190 h")


def test_two_policies_side_by_side():
    old = scenario(maintenance=[{"name": name, "when": every(5)} for name in "abd"])
    changes = {
        "maintenance.b.when.interval": 7,
        "maintenance.b.when.stagger": True,
        "maintenance.c": {"name": "c", "when": every(9)},
        "fleet.crews": 2,
    }
    new = old.with_values(changes | {"maintenance.d": None})
    assert plan_table(old, new, changes).rows == [
        ["a", "every 5", "the same"],
        ["b", "every 7", "every 5"],
        ["d", "never", "every 5"],
        ["c", "every 9", "never"],
        ["b.stagger", "true", "false"],
        ["number of crews", "2", "none"],
    ]
    assert changes_text(old, new, changes) == "b every 7; c every 9; b.stagger = true; number of crews = 2"


def test_of_many_changes_those_that_are_no_timing_are_still_named():
    old = scenario(maintenance=[{"name": name, "when": every(5)} for name in "abcdef"])
    changes = {f"maintenance.{name}.when.interval": 7 for name in "abcdef"} | {"fleet.crews": 2}
    assert (
        changes_text(old, old.with_values(changes), changes) == "number of crews = 2; the 6 other settings in the plan"
    )
