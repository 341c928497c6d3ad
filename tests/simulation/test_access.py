"""Travel, call-outs, weather and deferred repairs, on histories that were worked out on paper."""

import math

import pytest

import pmsim
from pmsim.model.remarks import remarks_on
from pmsim.studies.stress.wrong_models import wrong_models_for
from tests.helpers import ENGINES, NEVER, assert_agrees, every, fails_once_at, plant, scenario

pytestmark = pytest.mark.parametrize("engine", ENGINES)
DAYS = {"period": 24, "open": [[8, 16]]}


def mode(name, age, duration, left=None, **repair):
    repair = {"effect": "perfect", "duration": duration, **repair}
    return {"name": name, "intensity": fails_once_at(age), "capacity_left": left, "repair": repair}


def boat_plant(ages, duration=4, horizon=100, costs=None, **boat):
    """One unit for each age, at which it fails. All need the boat."""
    units = [
        {"name": f"u{place}", "failure": mode("wear", age, duration, crew="boat")} for place, age in enumerate(ages)
    ]
    return plant(units, horizon, crew={"name": "boat", **boat}, costs=costs or {})


def run(case, engine):
    return pmsim.run(case, replications=2, engine=engine)


def spans(case, engine):
    return [(each.event, round(each.time, 6), round(each.end, 6)) for each in pmsim.trace(case, engine=engine).events]


def means(result, *names):
    return pytest.approx([result[name].mean for name in names], abs=1e-6)


def sea(tmp_path, waves, **keys):
    (tmp_path / "sea.csv").write_text("wave\n" + "\n".join(map(str, waves)))
    return {"file": tmp_path / "sea.csv", "step": 1, "at_most": {"wave": 1}, **keys}


def test_travel_holds_the_crew_is_paid_and_pauses_with_the_shift(engine):
    """The crew sets out at 63, and arrives at 81. It works until 85, and then needs until 107 for the second unit."""
    result = run(boat_plant([63, 70], travel=2, shift=DAYS, work_rate=10, horizon=120), engine)
    assert means(result, "downtime_work", "downtime_crew", "downtime_shift") == [8, 2 + 5 + 2, 16 + 10 + 16]
    assert result.cost_by_cause["crew.boat.work"].mean == pytest.approx(120)
    assert result.crews["boat"]["wait"].mean == pytest.approx((18 + 17) / 2)


def test_a_charter(engine):
    """It is called at 60, comes at 70, and leaves at 90. The job of 85 finds it there. That of 95 waits to the end."""
    call_out = {"after": 2, "lead_time": 10, "stay": 20, "cost": 1000}
    result = run(boat_plant([55, 60, 85, 95], call_out=call_out, standing_rate=3), engine)
    assert means(result, "downtime_call_out", "downtime_crew", "downtime_work") == [15 + 10 + 5, 4, 12]
    assert [result.crews["boat"][key].mean for key in ("calls", "on_site", "utilisation")] == pytest.approx(
        [1, 20, 0.6]
    )
    assert result["cost"].mean == pytest.approx(1060)
    (stay,) = pmsim.trace(result.scenario, engine=engine).call_outs
    assert [stay[key] for key in ("called", "came", "left")] == pytest.approx([60, 70, 90])


def test_it_stays_until_its_work_is_done_and_is_called_at_the_latest(engine):
    call_out = {"after": 2, "at_latest": 7, "stay": 1, "cost": 100}
    case = boat_plant([60], call_out=call_out, standing_rate=3, count=2, costs={"discount_rate": 0.01})
    assert spans(case, engine) == [("failure", 60, 71)]
    assert run(case, engine)["cost"].mean == pytest.approx(math.exp(-0.67) * (100 - 600 * math.expm1(-0.04)))


def test_weather_pauses_work_and_a_short_spell_counts_as_bad(engine, tmp_path):
    """Good from 2 to 3, which is too short, from 5 to 7, and from 9 over the record's end to 11."""
    weather = sea(tmp_path, [1, 2, 0, 2, 2, 1, 1, 3, 3, 0], shortest=2)
    case = boat_plant([21.5], 3.5, 40, weather=weather)
    assert spans(case, engine) == [("failure", 21.5, 30.5)]
    assert means(run(case, engine), "downtime_weather", "downtime_work") == [5.5, 3.5]


def test_time_off_shift_is_the_shifts_whatever_the_weather(engine, tmp_path):
    """The first ten hours of each day are rough, so two hours of each shift are lost."""
    case = boat_plant([62], 4, weather=sea(tmp_path, [2] * 10 + [0] * 14), shift=DAYS)
    assert means(run(case, engine), "downtime_shift", "downtime_weather", "downtime_work") == [16, 2, 4]


def test_all_crews_start_at_one_random_place_in_the_record(engine, tmp_path):
    """Two of the three starts are in bad weather. Both units then wait from 0.5 to the horizon, and else neither."""
    weather = sea(tmp_path, [0, 2, 2], start_every=1)
    units = [{"name": name, "failure": mode("wear", 0.5, 0, crew=name)} for name in "ab"]
    case = plant(units, 0.9, crew=[{"name": name, "weather": weather} for name in "ab"])
    result = pmsim.run(case, replications=600, engine=engine, samples=True)
    assert {round(float(each), 6) for each in result.samples["downtime_weather"]} == {0, 0.8}
    assert_agrees(result["downtime_weather"], 0.8 * 2 / 3)


@pytest.mark.parametrize("start_every", [24, 7])
def test_a_random_start_gives_the_history_of_the_record_turned_to_it(engine, tmp_path, start_every):
    waves = [(hour * 5) % 7 // 2 for hour in range(48)]
    case = boat_plant([30, 41], 5, shift=DAYS, weather=sea(tmp_path, waves, start_every=start_every), work_rate=1)
    case, turned = case.with_values({"costs.discount_rate": 0.01}), set()
    for start in range(0, 48, start_every):
        (folder := tmp_path / str(start)).mkdir()
        fixed = case.with_values({"crew.boat.weather": sea(folder, waves[start:] + waves[:start])})
        turned.add(round(run(fixed, engine)["cost"].mean, 6))
    drawn = pmsim.run(case, replications=80, engine=engine, samples=True).samples["cost"]
    assert {round(float(cost), 6) for cost in drawn} == turned
    assert len(turned) > 1


def derating(modes, horizon=100, **tables):
    unit = {"name": "train", "capacity": 100, "failure": modes, "maintenance": tables.pop("maintenance", [])}
    return plant([unit], horizon, system={"series": ["train"], "demand": 100}, **tables)


def test_a_derated_unit_runs_until_the_work_starts(engine):
    """It fails at 60 and waits 10. The crew travels for 3, and the work lasts from 73 to 78."""
    modes = [mode("seal", 60, 5, 0.6, delay=10, crew="boat", cost=100)]
    case = derating(modes, crew={"name": "boat", "travel": 3, "work_rate": 1}, costs={"shortfall_rate": 0.01})
    assert spans(case, engine) == [("failure", 60, 60), ("repair", 73, 78)]
    assert pmsim.trace(case, engine=engine).deferred == (
        pytest.approx({"unit": 0, "mode": "seal", "start": 60, "end": 73}),
    )
    result = run(case, engine)
    assert means(result, "failures", "downtime", "shortfall_share", "cost") == [1, 5, 0.18, 100 + 8 + 13 * 0.4 + 5]
    assert result.equipment["train"]["system_cost"].mean == pytest.approx(13 * 0.4 + 5)
    assert means(run(case.with_values({"run.horizon": 70}), engine), "failures", "cost") == [1, 10 * 0.4]


def test_of_several_deratings_the_least_capacity_counts(engine):
    modes = [mode("seal", 60, 2, 0.6, delay=20), mode("fan", 65, 2, 0.8, delay=25)]
    assert means(run(derating(modes), engine), "production_availability") == [1 - (20 * 0.4 + 2 + 8 * 0.2 + 2) / 100]


def test_another_job_breaks_off_the_travel_and_the_repair_asks_again(engine):
    """The crew sets out at 60. The trip from 62 to 66 sends it back, and it sets out again."""
    modes = [mode("seal", 60, 5, 1, crew="boat"), mode("trip", 62, 4)]
    case = derating(modes, crew={"name": "boat", "travel": 3, "work_rate": 1})
    assert spans(case, engine) == [("failure", 60, 60), ("failure", 62, 66), ("repair", 69, 74)]
    assert run(case, engine)["cost"].mean == pytest.approx(2 + 3 + 5)


@pytest.mark.parametrize("online", [False, True])
def test_a_perfect_task_drops_the_repair(engine, online):
    task = {"when": every(70), "online": online}
    result = run(derating([mode("seal", 60, 5, 0.5, delay=20, cost=100)], maintenance=[task]), engine)
    assert means(result, "failures", "cost", "production_availability") == [1, 0, 0.95]


def test_the_failed_mode_stops_ageing_but_its_failure_counts_for_triggers(engine):
    seal = mode("seal", 60, 0, 1, delay=30)
    by_age = {"name": "by age", "when": {"kind": "at_age", "age": 70}}
    by_count = {"name": "by count", "when": {"kind": "after_failures", "n": 1}, "effect": "minimal"}
    events = pmsim.trace(derating([seal], maintenance=[by_age, by_count]), engine=engine).events
    assert [(each.name, round(each.time, 6)) for each in events] == [("seal", 60), ("by count", 60), ("seal", 90)]
    assert events[-1].age_before == pytest.approx(60)


def test_failures_that_can_wait_are_gathered_for_one_call(engine):
    modes = [mode("seal", 60, 2, 1, crew="boat"), mode("fan", 70, 3, 1, crew="boat")]
    case = derating(modes, crew={"name": "boat", "call_out": {"after": 2, "lead_time": 5}})
    assert spans(case, engine)[2:] == [("repair", 75, 77), ("repair", 77, 80)]
    assert run(case, engine).crews["boat"]["calls"].mean == 1


def test_a_contractor_in_the_long_run(engine):
    """One unit is up for a mean of 10, waits 4 for the contractor, and is mended in 1."""
    crew = {
        "name": "boat",
        "standing_rate": 7,
        "call_out": {"lead_time": {"kind": "exponential", "mean": 4}, "cost": 8},
    }
    case = scenario({"kind": "constant", "rate": 0.1}, "long_run", repair={"duration": 1, "crew": "boat"}, crew=crew)
    result = pmsim.run(case, replications=40, engine=engine)
    assert_agrees(result["unavailability_call_out"], 4 / 15)
    assert_agrees(result["cost_rate"], 1)
    assert "The largest wait is for a crew to be called out and to come" in result.conclusion


def test_with_durations_ignored_nothing_waits_but_each_call_is_paid(engine, tmp_path):
    case = boat_plant(
        [55, 60], travel=3, weather=sea(tmp_path, [2, 2, 0]), call_out={"after": 2, "lead_time": 9, "cost": 5}
    )
    instant = case.with_values({"run.ignore_durations": True, "crew.boat.work_rate": 1})
    assert means(run(instant, engine), "availability", "cost") == [1, 2 * (5 + 3 + 4)]


def test_a_threshold_that_a_halted_plant_cannot_reach_has_no_long_run(engine):
    """Of three units two are needed, so the plant halts with two jobs waiting."""
    unit = {"name": "fan", "count": 3, "failure": mode("wear", 60, 1, crew="boat")}
    system = {"parallel": ["fan"], "need": 2, "when_down": "stop"}
    case = plant([unit], system=system, crew={"name": "boat", "call_out": {"after": 3}})
    assert "the plant can halt with too few jobs waiting" in run(case, engine).notes[0]
    with pytest.raises(pmsim.InputError, match=r"after: is 3, but the plant can halt .* no long run"):
        run(case.with_values({"run.horizon": "long_run"}), engine)
    for change in ({"crew.boat.call_out.after": 2}, {"crew.boat.call_out.at_latest": 9}, {"system.when_down": "run"}):
        assert not remarks_on(case.with_values(change))


def test_the_wrong_models_of_access(engine, tmp_path):
    case = boat_plant([60.5], 1, weather=sea(tmp_path, [0.9, 0.9, 0.5]), call_out={"lead_time": 6})
    models = wrong_models_for(case)
    assert means(run(case, engine), "downtime") == [7]
    assert means(run(case.with_values(models["the vessel comes later"](case)), engine), "downtime") == [10]
    assert means(run(case.with_values(models["worse weather"](case)), engine), "downtime") == [8.5]


def test_optimize_finds_how_many_jobs_to_wait_for(engine):
    """With n jobs to a call, a cycle takes the sum of 1/(kλ) over the n failures, while 0, 1, ... units are down."""

    def cost_rate(after):
        stages = [1 / (0.01 * (6 - down)) for down in range(after)]
        return (200 + sum(down * time for down, time in enumerate(stages))) / sum(stages)

    crew = {"name": "boat", "call_out": {"cost": 200}}
    tables = {"crew": crew, "fleet": {"units": 6}, "costs": {"downtime_rate": 1}}
    case = scenario({"kind": "constant", "rate": 0.01}, "long_run", repair={"crew": "boat"}, **tables)
    best = min(range(1, 7), key=cost_rate)
    if engine == "batch":
        assert pmsim.optimize(case, replications=200).advice.changes == {"crew.boat.call_out.after": best}
    found = pmsim.run(case.with_values({"crew.boat.call_out.after": best}), replications=30, engine=engine)
    assert_agrees(found["cost_rate"], cost_rate(best))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"failure.hidden": True}, "failure.hidden: stands beside capacity_left"),
        ({"failure.major": {"probability": 0.1}}, "a major failure stops the unit at once"),
        ({"failure.repair.penalty": {"limit": 1, "cost": 1}}, "a penalty counts from when"),
        ({"failure.capacity_left": "n"}, "failure.capacity_left"),
        ({"replacement": {"when": {"kind": "at_failure", "n": 2}}}, "degradation or capacity_left"),
        ({"crew.boat.call_out.after": 2}, "at most 1 can wait at once, so the crew would never come"),
        ({"run.horizon": "cycle", "replacement": {"when": every(5)}}, "call_out: carries over from one unit"),
    ],
)
def test_what_has_no_sound_meaning_is_refused(engine, changes, words):
    case = scenario(NEVER, repair={"crew": "boat"}, crew={"name": "boat", "call_out": {}})
    with pytest.raises(pmsim.InputError, match=words):
        run(case.with_values({"failure.capacity_left": 1} | changes), engine)
