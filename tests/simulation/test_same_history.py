"""The three backends give the same history from the same seed, and that history's totals add up."""

import json
import os
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import pmsim
from pmsim.analytic.plants.structure_function import system_state
from pmsim.model.plant.block_diagram import diagram_of
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import DOWNTIMES, Recording, Window, is_kept_by_period
from pmsim.studies.evaluation.replay import replay
from pmsim.studies.repair_time.study import with_times_scaled
from tests.helpers import ENGINES, NEVER, assert_same_totals, backends_for, every, scenario, totals, totals_on
from tests.strategies import (
    LOGNORMAL_HAZARD,
    everything,
    plants,
    scenarios,
    simple_fleets,
    simple_plants,
    with_access,
    with_conditions,
    with_formulas,
    with_logistics,
)
from validation.benchmark.plants import standby_groups

EXAMPLES = int(os.environ.get("PMSIM_EXAMPLES", "30"))
seeds = st.integers(0, 2**64 - 1)


def outcome(case, backend, seed, count, **options):
    try:
        return totals_on(backend, case, count, seed, **options)
    except pmsim.InputError as error:
        return error


def assert_same(case, seed, count=4, **options):
    *others, simpy = (outcome(case, backend, seed, count, **options) for backend in backends_for(case))
    if isinstance(simpy, pmsim.InputError):
        # The vectorised backend checks the limit on events only now and then, so it may finish a history just past it.
        assert all(isinstance(other, pmsim.InputError) for other in others) or "limit" in str(simpy)
        reject()
    assert all(np.isfinite(values).all() for values in simpy.values())
    for other in others:
        assert not isinstance(other, pmsim.InputError), other
        assert_same_totals(other, simpy)


@settings(max_examples=EXAMPLES)
@given(scenarios(), seeds)
def test_units_that_share_nothing(case, seed):
    assert_same(case, seed)


@settings(max_examples=EXAMPLES)
@given(scenarios(sharing=True), seeds)
def test_fleets_that_share_crews_and_spares(case, seed):
    assert_same(case, seed, 3)


@settings(max_examples=2 * EXAMPLES)
@given(plants(), seeds, st.sampled_from(["plain", "plain", "control", "rare"]))
def test_plants(case, seed, estimator):
    assert_same(case, seed, 3, estimator=estimator)


@settings(max_examples=2 * EXAMPLES)
@given(with_logistics(st.one_of(scenarios(), scenarios(sharing=True), plants())), seeds)
def test_crews_shifts_and_parts(case, seed):
    assert_same(case, seed, 3)


@settings(max_examples=2 * EXAMPLES)
@given(everything(), seeds, st.sampled_from(["plain", "plain", "control", "rare"]))
def test_hidden_failures_defects_and_degradation(case, seed, estimator):
    assert_same(case, seed, 3, estimator=estimator)


@settings(max_examples=2 * EXAMPLES)
@given(with_formulas(st.one_of(scenarios(), scenarios(sharing=True), simple_fleets(), plants(), everything())), seeds)
def test_formulas(case, seed):
    assert_same(case, seed, 3)


_SUPPLIED = with_logistics(st.one_of(scenarios(sharing=True), plants(), plants(), with_conditions(plants())))
ACCESSED = with_access(st.one_of(_SUPPLIED, _SUPPLIED, _SUPPLIED, plants(), with_formulas(_SUPPLIED)))


@settings(max_examples=4 * EXAMPLES)
@given(ACCESSED, seeds)
def test_travel_call_outs_weather_and_deferred_repairs(case, seed):
    assert_same(case, seed, 3)


_FIXED = {"name", "kind", "prior", "memory", "modes", "supersedes", "fleet", "run", "costs", "spares", "shock", "crew"}
_FIXED |= {"part", "group", "system", "count", "capacity", "downtime_rate", "initial_age"}


def disguised(value, text, key=""):
    """The tables with each number that may vary written as the formula `text`."""
    if key in _FIXED or (isinstance(value, dict) and value.get("kind") == "nth"):
        return value
    if isinstance(value, dict):
        kept = {"intensity"} if "prior" in value else ()
        return {name: each if name in kept else disguised(each, text, name) for name, each in value.items()}
    if isinstance(value, list):
        return [disguised(each, text) for each in value]
    return text.format(value) if type(value) in (int, float) else value


@settings(max_examples=2 * EXAMPLES)
@given(st.one_of(scenarios(), scenarios(sharing=True), plants(), everything()), seeds)
def test_a_formula_that_always_gives_one_number_has_the_history_of_that_number(case, seed):
    # By default, which task supersedes which depends on the numbers in their effects.
    tasks = {path: job for path, job in case.jobs().items() if type(job) in (pmsim.Maintenance, pmsim.Inspection)}
    case = case.with_values({f"{path}.supersedes": [] for path, task in tasks.items() if task.supersedes is None})
    variables = {"variables": {"one": 1, "drawn": {"per": "unit", "kind": "exponential", "mean": 1}}}
    plain = outcome(case, "event_loop", seed, 3)
    if isinstance(plain, pmsim.InputError):
        reject()
    constant = pmsim.Scenario.from_dict(disguised(case.to_dict(), "one * {}") | variables)
    assert backends_for(constant) == backends_for(case)
    assert_same_totals(totals_on("event_loop", constant, 3, seed), plain)
    varying = pmsim.Scenario.from_dict(disguised(case.to_dict(), "{} + 0 * drawn") | variables)
    found = totals_on("event_loop", varying, 3, seed)
    for name in ("cost", "failures", "maintenances", "replacements", "uptime"):
        np.testing.assert_allclose(found[name], plain[name], rtol=1e-6, atol=1e-6, err_msg=name)


@settings(max_examples=EXAMPLES)
@given(st.one_of(everything(), with_formulas(everything()), ACCESSED), seeds)
def test_the_log_accounts_for_all_downtime_failures_and_cost(case, seed):
    found = {name: values[0] for name, values in history(case, seed)[2].items()}
    trace = pmsim.trace(case, seed=seed)
    rows = trace.rows()
    spans = [(row["unit"], row["time"], row["end"]) for row in rows] + [tuple(each.values()) for each in trace.hidden]
    spans = sorted(span for span in spans if span[2] > span[1])
    assert all(one[0] != other[0] or one[2] <= other[1] + 1e-7 for one, other in pairwise(spans))
    assert sum(end - start for _, start, end in spans) == pytest.approx(found.get("downtime", 0), abs=1e-6)
    assert sum(row["event"].endswith("failure") for row in rows) == found["failures"]
    paid = sum(value for name, value in found.items() if name.startswith("cost/crew.") and name.endswith(".work"))
    # The travel to a unit that is still running belongs to no job in the log.
    if not any(crew.travel != 0 for crew in case.crew):
        assert sum(row.get("labour_cost", 0) for row in rows) == pytest.approx(paid)


@settings(max_examples=EXAMPLES)
@given(st.one_of(plants(), with_conditions(plants()), with_access(plants()), with_formulas(plants())), seeds)
def test_units_that_catch_up_with_halts_later_have_the_history_of_those_told_at_once(case, seed):
    """Counting events at their expectation leaves the history alone, but has every unit told of every halt."""
    if not case.system:
        reject()
    case = case.with_values({"system.when_down": "stop"})
    later, at_once = (
        outcome(case, "event_loop", seed, 3, conditioned=paths) for paths in ((), Plan(case).intensity_events)
    )
    if isinstance(later, pmsim.InputError):
        reject()
    assert_same_totals(later, at_once)
    with mock.patch("pmsim.simulation.plant.layout._SMALL_PLANT", 0):
        assert_same_totals(totals_on("event_loop", case, 3, seed), at_once)
        assert_same_totals(totals_on("simpy", case, 3, seed), at_once)


def test_a_large_plant_that_sleeps_through_halts_has_the_history_of_one_told_at_once():
    case = standby_groups(40).with_values(
        {"run.horizon": 4000, "equipment.a.maintenance": [{"when": {"kind": "at_age", "age": 700}}]}
    )
    later = totals_on("event_loop", case, 2)
    assert later["system_stops"].min() > 50
    assert_same_totals(totals_on("simpy", case, 2), later)
    assert_same_totals(totals_on("event_loop", case, 2, conditioned=Plan(case).intensity_events), later)


def holding_down(diagram, units_out):
    """The kinds that hold the system down, found from the top of the diagram."""
    blocks_down = []
    for block in diagram.blocks:
        out = sum(units_out[kind] for kind in block.equipment) + sum(blocks_down[inner] for inner in block.blocks)
        blocks_down.append(block.size - out < block.need)

    def below(number):
        block = diagram.blocks[number]
        own = {kind for kind in block.equipment if units_out[kind]}
        return own.union(*map(below, block.blocks)) if blocks_down[number] else set()

    return below(len(diagram.blocks) - 1) if diagram.has_system else set()


@settings(max_examples=EXAMPLES)
@given(plants(), seeds)
def test_a_plants_books_agree_with_its_log(case, seed):
    events, length, found = history(case, seed)
    diagram = diagram_of(case)
    kinds = [kind for kind, count in enumerate(diagram.counts) for _ in range(count)]
    times, down, unmet = sorted({0.0, length, *(time for e in events for time in (e.time, e.end))}), 0.0, 0.0
    shares, standing_by = [0.0] * len(diagram.counts), pmsim.trace(case, seed=seed).standby
    for start, end in pairwise(times):
        out = [kinds[event.unit] for event in events if event.time <= start and end <= event.end]
        units_out = [out.count(kind) for kind in range(len(diagram.counts))]
        idle = [kinds[each["unit"]] for each in standing_by if each["start"] <= (start + end) / 2 <= each["end"]]
        is_up, output = system_state(diagram, units_out, [idle.count(kind) for kind in range(len(diagram.counts))])
        for kind in (causes := holding_down(diagram, units_out)):
            shares[kind] += (end - start) / len(causes)
        down, unmet = down + (not is_up) * (end - start), unmet + (1 - output) * (end - start)
    own = {
        name: sum(v[0] for key, v in found.items() if key.startswith("of/") and key.endswith(f".{name}"))
        for name in ("cost", "began/stops", "began/downtime")
    }
    of_system = sum(found.get(f"cost/{cause}", [0])[0] for cause in ("stop", "system_downtime", "shortfall"))
    assert own["cost"] + of_system == pytest.approx(found["cost"][0])
    if case.system:
        assert [found["system_downtime"][0], own["began/downtime"]] == pytest.approx([down, down], abs=1e-6)
        assert own["began/stops"] == pytest.approx(found["system_stops"][0])
        caused = [found[f"of/equipment.{each.name}.began/downtime"][0] for each in case.equipment]
        assert caused == pytest.approx(shares, abs=1e-6)
    if diagram.demand:
        assert found["production"][0] == pytest.approx(length - unmet, abs=1e-6)


@settings(max_examples=2 * EXAMPLES)
@given(simple_fleets() | simple_plants(), seeds)
def test_fleets_and_plants_that_take_the_short_cut(case, seed):
    assert Plan(case).is_simple
    assert_same(case, seed, 3)


@pytest.mark.parametrize("engine", ENGINES)
def test_jobs_shorter_than_an_instant_still_take_a_redundant_pair_down_together(engine):
    pump = {"name": "pump", "count": 2, "failure": {"intensity": NEVER, "repair": {"duration": 1}}}
    pump["maintenance"] = [{"when": every(10), "duration": 1e-12}]
    case = pmsim.Scenario.from_dict({"equipment": [pump], "system": {"parallel": ["pump"]}, "run": {"horizon": 35}})
    assert Plan(case).is_simple
    assert totals(case, engine, 1)["system_stops"] == [3]


@settings(max_examples=EXAMPLES // 2)
@given(scenarios(), seeds, st.sampled_from(["control", "rare"]))
def test_the_estimators_that_read_the_hazard(case, seed, estimator):
    assert_same(case, seed, estimator=estimator)


@settings(max_examples=EXAMPLES // 2)
@given(st.one_of(scenarios(), scenarios(sharing=True), simple_fleets()), seeds)
def test_curves_and_the_systems_downtime(case, seed):
    if seed % 2:
        case = case.with_values({"fleet.required_up": max(case.fleet.units - 1, 1)})
    if isinstance(outcome(case, "event_loop", seed, 3), pmsim.InputError):
        reject()
    recording = Recording(curve_replications=2, curve_step=0.25)
    *others, simpy = (simulate(backend, Plan(case), seed, range(3), recording) for backend in backends_for(case))
    assert len(simpy.curve_counts) == 2
    for other in others:
        np.testing.assert_allclose(other.curve_counts, simpy.curve_counts, rtol=0, atol=1e-7)
        assert_same_totals(other.totals, simpy.totals)


def test_tabulated_quantiles_leave_the_history_the_same():
    case = pmsim.load("validation/benchmark/workloads/w4_fleet.toml", {"run.horizon": 60, "fleet.crews": None})
    wide, narrow = totals_on("vectorised", case, 200), totals_on("event_loop", case, 5)
    for name, values in narrow.items():
        np.testing.assert_allclose(wide[name][:5], values, rtol=1e-8)


@pytest.mark.parametrize("effect", [pmsim.IntensityReduction(rho=0.4), pmsim.MatchedHazard(q=0.2, factor=1.05)])
def test_searches_along_a_hazard_that_rises_and_falls(effect):
    pm = {"when": {"kind": "at_intensity", "level": 0.15}}
    assert_same(scenario(LOGNORMAL_HAZARD, 14, repair={"effect": effect}, maintenance=[pm]), 1, 2)


def test_an_intensity_is_reduced_from_the_far_side_of_a_step_that_it_has_just_reached():
    """The PM at age 0.2 takes off all of the rate that begins there, however the age is rounded."""
    intensity = {"kind": "piecewise", "times": [0.2], "rates": [0, 50]}
    pm = {"when": every(0.2, count=1), "effect": {"kind": "intensity_reduction", "rho": 1}}
    case = scenario(intensity, 30, maintenance=[pm], replacement={"when": every(0.7)})
    assert [totals(case, engine, 2)["failures"].sum() for engine in ENGINES] == [0, 0]


def test_a_wide_fleet():
    case = scenario(
        horizon=12,
        repair={"duration": {"kind": "exponential", "mean": 0.5}},
        major={"probability": 0.3},
        maintenance=[{"when": every(5), "duration": 0.25, "priority": 1}],
        fleet={"units": 300, "crews": 140, "spares": {"stock": 5, "lead_time": 1}},
    )
    assert_same(case, 1, 2)
    assert_same(case.with_values({"fleet.crews": 4}), 1, 2)


def history(case, seed):
    try:
        replayed = replay(case, seed, range(1), "batch")
        return (
            [event for event, _ in replayed.log],
            replayed.totals["length"][0],
            totals_on("event_loop", case, 1, seed),
        )
    except pmsim.InputError:
        reject()


@settings(max_examples=EXAMPLES // 2)
@given(scenarios(sharing=True), seeds)
def test_times_add_up_and_no_unit_has_two_jobs(case, seed):
    events, length, found = history(case, seed)
    back, up = defaultdict(float), 0.0
    for event in events:
        assert back[event.unit] <= event.time + 1e-7
        assert event.time <= event.end <= length
        assert min(event.delay, event.spare_wait, event.crew_wait, event.work) >= -1e-12
        up, back[event.unit] = up + event.time - back[event.unit], event.end
    up += sum(length - back[unit] for unit in range(case.fleet.units))
    down = sum(found[name][0] for name in DOWNTIMES if name in found)
    assert up + down == pytest.approx(case.fleet.units * length)
    booked = sum(event.cost + event.penalty + event.downtime_cost for event in events)
    assert booked + found.get("cost/holding", [0])[0] == pytest.approx(found["cost"][0])


@settings(max_examples=EXAMPLES // 2)
@given(scenarios(sharing=True), seeds)
def test_never_more_jobs_in_hand_than_crews(case, seed):
    events, _, _ = history(case, seed)
    work = [(event.end - event.work, event.end) for event in events if event.work > 1e-6]
    for start, _ in work:
        assert sum(begin <= start + 1e-7 < end for begin, end in work) <= (case.fleet.crews or case.fleet.units)


@settings(max_examples=EXAMPLES // 2)
@given(scenarios(sharing=True), seeds, st.integers(0, 2))
def test_spares_are_conserved(case, seed, stock):
    """With a fixed lead time, the n-th claim gets the spare ordered by claim n − stock; the rest lie on the shelf."""
    changes = {"fleet.spares": {"stock": stock, "lead_time": 3, "holding_rate": 1}, "costs.discount_rate": 0}
    changes |= {"replacement": {"when": every(5), "while_waiting": "down"}, "run.ignore_durations": False}
    case = case.with_values(changes | {f"failure.{mode.name}.major": {"probability": 0.3} for mode in case.modes})
    events, length, found = history(case, seed)
    takers = sorted((e for e in events if e.event in ("replacement", "major_failure")), key=lambda e: e.time)
    arrivals = [0.0] * stock + [event.time + 3 for event in takers]
    assert found["spare_demands"][0] == len(takers)
    waits = [max(min(arrival, length) - event.time, 0) for event, arrival in zip(takers, arrivals, strict=False)]
    assert sum(event.spare_wait for event in takers) == pytest.approx(sum(waits))
    leaves = [event.time for event in takers] + [length] * stock
    assert found["cost/holding"][0] == pytest.approx(sum(max(b - a, 0) for a, b in zip(arrivals, leaves, strict=True)))


@settings(max_examples=EXAMPLES // 3)
@given(scenarios(sharing=True), seeds)
def test_vanishing_durations_give_the_instant_answer(case, seed):
    plain = {f"{path}.if_down": "defer" for path, job in case.jobs().items() if hasattr(job, "if_down")}
    brief, instant = (
        outcome(with_times_scaled(case.with_values(plain), 1e-13, instant=each), "event_loop", seed, 3)
        for each in (False, True)
    )
    if isinstance(instant, pmsim.InputError):
        reject()
    for name in ("failures", "maintenances", "replacements", "uptime"):
        np.testing.assert_allclose(brief[name], instant[name], atol=1e-6)


STORED = json.loads((Path(__file__).parents[1] / "stored/histories_format_1.json").read_text())


@pytest.mark.parametrize("engine", ENGINES)
def test_random_fleets_have_the_histories_that_they_had_in_0_1_0(engine):
    """SimPy and the event loop share their rules, so for fleets this is the check from outside them."""
    for seed, stored in enumerate(STORED):
        found = totals(pmsim.Scenario.from_dict(stored["scenario"]), engine, 3, seed)
        for name, values in stored["totals"].items():
            np.testing.assert_allclose(found[name], values, rtol=1e-6, atol=1e-7, err_msg=f"{seed} {name}")


_NOT_BY_PERIOD = (
    "first_",
    "has_loss",
    "with_loss",
    "lost_units",
    "value_lost",
    "outages/",
    "findings/",
    "/jobs",
    "/wait",
)
"""These are not sums over time, or else a shorter run changes them by cutting a job or a wait short."""


@settings(max_examples=3 * EXAMPLES)
@given(
    st.one_of(simple_fleets(), simple_plants(), plants(), everything(), with_formulas(everything()), ACCESSED),
    seeds,
    st.sampled_from(ENGINES),
)
def test_the_ledger_holds_what_a_run_to_each_period_end_would_total(case, seed, engine):
    if case.run.horizon == "cycle":
        reject()
    # Thinning draws no further than the horizon, so a shorter run would have another history.
    case = case.with_values({f"{path}.sampler": None for path in case.modes_by_path()})
    ends, backend = (4.0, 6.7, 12.0, case.run.horizon), "simpy" if engine == "simpy" else "event_loop"
    try:
        ledger = simulate(backend, Plan(case), seed, range(2), Recording(period_ends=ends)).by_period
        halves = simulate(backend, Plan(case), seed, range(2), Recording(window=Window(4.0, 0.0, 8.0))).counted
        shorter = [simulate("event_loop", Plan(case.with_values({"run.horizon": end})), seed, range(2)) for end in ends]
    except pmsim.InputError:
        reject()
    for name in (name for name in shorter[0].totals if not any(word in name for word in _NOT_BY_PERIOD)):
        gained = shorter[2].totals[name] - shorter[0].totals[name]
        np.testing.assert_allclose(halves[name], gained, rtol=1e-6, atol=1e-6, err_msg=name)
    for place, run in enumerate(shorter):
        for name, totals_so_far in run.totals.items():
            if is_kept_by_period(name) and not any(word in name for word in _NOT_BY_PERIOD):
                found = ledger[name][:, : place + 1].sum(axis=1)
                np.testing.assert_allclose(found, totals_so_far, rtol=1e-6, atol=1e-6, err_msg=name)
