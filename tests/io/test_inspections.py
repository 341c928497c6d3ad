"""Reading inspections, crews and parts, and the messages for invalid ones."""

import pytest

import pmsim
from pmsim.model.remarks import remarks_on
from tests.helpers import WEIBULL, every, scenario

PUMPS, TRIP = pmsim.example("slurry_pumps"), pmsim.example("trip_system")
SHIFT = "crew.fitters.shift.open"


def test_the_classes_have_the_files_names():
    process = pmsim.Degradation(shape_rate=0.004, rate=2, limit=10)
    liner = pmsim.Failure(
        name="liner", degradation=process, repair=pmsim.Repair(cost=12000, duration=20, crew="fitters")
    )
    assert liner == PUMPS.modes[1]
    assert liner.repair.effect == pmsim.Perfect()
    assert PUMPS.maintenance[1].when == pmsim.Found(inspection="round", level=8.5)
    kinds = [type(each) for each in (*PUMPS.inspection, *PUMPS.crew, *PUMPS.part, PUMPS.modes[0].defect)]
    assert [*kinds, type(PUMPS.crew[0].shift)] == [pmsim.Inspection, pmsim.Crew, pmsim.Part, pmsim.Defect, pmsim.Shift]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (SHIFT, [], rf"{SHIFT}: is empty, so the shift never opens"),
        (SHIFT, [[7, 7]], rf"{SHIFT}: has \[7, 7\], which never opens"),
        (SHIFT, [[20, 30], [7, 21]], rf"{SHIFT}: has \[7, 21\] and \[20, 30\], which overlap"),
        (SHIFT, [[160, 170]], rf"{SHIFT}: has \[160, 170\], .* the period, 168"),
        (SHIFT, [[22, 6]], rf"{SHIFT}: has \[22, 6\], .* as two"),
        (SHIFT, [[1, 2, 3]], rf"{SHIFT}: has \[1, 2, 3\], but a span is a start and an end"),
        ("maintenance.reline.crew", "fiters", r"maintenance.reline.crew: 'fiters' is not a crew.*'fitters'"),
        ("part", None, r"failure.bearing.repair.part: 'bearing' is not a part. Add a \[\[part\]\]"),
        ("part.bearing.reorder_at", -2, r"part.bearing.reorder_at: is -2, but must be at least -1"),
        ("part.bearing.order_quantity", 10**6, r"part.bearing.order_quantity: .* at most 10000"),
        ("maintenance.reline.when.inspection", "rund", r"reline.when.inspection: 'rund' is not an insp.*'round'"),
        ("maintenance.reline.when.level", None, r"maintenance.reline.when: has nothing to find"),
        ("maintenance.change bearing.when.level", 3, r"bearing.when.level: is 3, but 'round' sees no degradation"),
        ("maintenance.reline.effect", {"kind": "kijima1", "q": 0.5}, r"reline.effect: is kijima1, .* of 'liner'"),
        ("failure.liner.repair.effect", "minimal", r"failure.liner.repair.effect: is minimal"),
        ("failure.liner.repair.modes", ["bearing"], r"failure.liner.repair.modes: leaves out 'liner'"),
        ("failure.liner.intensity", WEIBULL, r"failure.liner.intensity: stands beside degradation"),
        ("failure.liner.degradation", None, r"failure.liner.intensity: is required"),
        ("inspection.round.detection", 90, r"inspection.round.detection: is 90, but must be at most 1"),
        ("inspection.round.modes", ["linr"], r"inspection.round.modes: 'linr' is not a failure mode"),
        ("inspection.round.name", "reline", r"2 entries named 'reline'"),
        ("inspection.round.effect", "perfect", r"inspection.round.effect: is not a known key"),
        ("inspection.round.if_down", "preempt", r"inspection.round.if_down: .* needs no stop"),
        ("replacement", {"when": every(9), "online": True}, r"replacement.online: is true"),
    ],
)
def test_a_fault_is_named(path, value, message):
    with pytest.raises(pmsim.InputError, match=message):
        PUMPS.with_values({path: value})


def test_a_flood_of_defects_is_refused():
    flood = {"failure.bearing.intensity.scale": 1e-3, "failure.bearing.defect.many": True}
    with pytest.raises(pmsim.InputError, match=r"failure.bearing.intensity: .* on course to pass"):
        pmsim.run(PUMPS.with_values(flood))


def test_a_hidden_mode_that_nothing_finds_gets_a_note():
    untested = TRIP.with_values({"equipment.valve.inspection.proof": None})
    (note,) = remarks_on(untested)
    assert note.startswith("equipment.valve.failure.leak: is hidden, but nothing inspects or renews it")
    assert note in pmsim.run(untested, replications=30).notes
    for change in ({"equipment.valve.maintenance": {"when": every(9999)}}, {"group.closing.standby": {}}):
        assert not remarks_on(untested.with_values(change))
    assert not remarks_on(TRIP) + remarks_on(PUMPS)


def test_preempting_the_repair_of_another_mode_gets_a_note():
    modes = [{"name": name, "intensity": WEIBULL, "repair": {"duration": 50}} for name in "ab"]
    case = scenario(maintenance={"when": every(20), "if_down": "preempt"}).with_values({"failure": modes})
    assert not remarks_on(case)
    for change in ({"maintenance.pm.modes": ["a"]}, {"maintenance.pm.effect": "minimal"}):
        (note,) = remarks_on(case.with_values(change))
        assert note.startswith("maintenance.pm: with if_down = 'preempt'")
        assert "hidden = true" in note


def test_a_crew_or_part_that_no_job_uses_gets_a_note():
    (note,) = remarks_on(scenario(crew={"name": "riggers"}, part={"name": "kit", "stock": 1}))
    assert "No job uses crew.riggers, part.kit." in note
