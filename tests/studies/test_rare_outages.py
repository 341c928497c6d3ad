"""Rare long outages and stock-outs: the forecast against values worked out by hand, and the intervals that it gives."""

import math

import pytest
from scipy import stats

import pmsim
from tests.helpers import SIGMAS, every, markov_part, part, plant, scenario

YEAR = 8760
PRICE = {"system_downtime_rate": 10_000}


def constant(rate):
    return {"kind": "constant", "rate": rate}


def behind_a_relay(equipment, members, *, groups=(), **tables):
    """A system with common trips of six minutes, which hide the rare long outages of the rest."""
    relay = part("relay", constant(2e-4), 0.1)
    system = {"series": ["relay", *members]}
    return plant([relay, *equipment], YEAR, group=list(groups), system=system, costs=PRICE, **tables)


def pair(*equipment, standby=None, **tables):
    group = {"name": "pair", "parallel": [each["name"] for each in equipment]}
    return behind_a_relay(equipment, ["pair"], groups=[group | ({"standby": standby} if standby else {})], **tables)


TRANSFORMERS = pair(markov_part("transformer", 2e-6, 1500, count=2))
GEAR = {"name": "gear", "stock": 4, "lead_time": 2000}
STOCKOUT = scenario(
    constant(1e-4),
    YEAR,
    repair={"cost": 100, "duration": 1, "part": "gear"},
    part=[GEAR],
    costs={"downtime_rate": 5000},
)


def events_of(case, path, replications=2000):
    result = pmsim.run(case, replications=replications, curves=False, jobs=1)
    return [event for event in result.to_dict()["rare_events"] if event["path"] == path]


def long_outages(case, longer_than):
    """How many a replication is expected to have."""
    events = events_of(case, "system.outage")
    return sum(event["expected"] for event in events if event["lengths"][0] >= longer_than) / 2000


EDGE = YEAR / 64
SHARED = [{"name": "left", "series": ["bus", "a"]}, {"name": "right", "series": ["bus", "b"]}]
FORECASTS = {
    # One fails while the other is down, and the outage ends with the first of two repairs.
    "a parallel pair": (TRANSFORMERS, 2 * 2e-6 * 2e-6 * 1500 * math.exp(-2 * EDGE / 1500)),
    "a failure to start": (
        pair(part("pump", constant(1e-5), 300, count=2), standby={"ageing": 0, "start_failure": 1e-3}),
        1e-5 * 1e-3 + 1e-5 * 1e-5 * (300 - EDGE),
    ),
    # The only crew is busy for 1,000 h on something else, and has more than EDGE to go.
    "a queue for the crew": (
        behind_a_relay([part("crane", constant(1e-8), 1000)], [], fleet={"crews": 1}),
        2e-4 * 1e-8 * (1000 - EDGE),
    ),
    "a unit in two groups": (
        behind_a_relay(
            [markov_part("bus", 2e-6, 1500, count=2), part("a"), part("b")],
            ["both"],
            groups=[
                {"name": "buses", "parallel": ["bus"]},
                *({**group, "series": ["buses", group["series"][1]]} for group in SHARED),
                {"name": "both", "parallel": ["left", "right"]},
            ],
        ),
        2 * 2e-6 * 2e-6 * 1500 * math.exp(-2 * EDGE / 1500),
    ),
}


@pytest.mark.parametrize(("case", "rate"), FORECASTS.values(), ids=FORECASTS)
def test_long_outages_are_forecast_within_the_margin_that_the_errors_allow(case, rate):
    """The errors allow for twice the forecast. It may err high, as it does for a standby group."""
    assert 0.8 < long_outages(case, EDGE) / (rate * YEAR) < 2.5


def test_a_stockout_is_forecast_from_the_demand_in_the_lead_time():
    (event,) = events_of(STOCKOUT, "part.gear.stockout")
    assert event["expected"] == pytest.approx(2000 * 0.876 * stats.poisson.sf(3, 0.2), rel=0.4)


def transformers_down():
    """The mean over the year of q(t)², for q(t) = λ/(λ + μ)·(1 − exp(−(λ + μ)t))."""
    total = (2e-6 + 1 / 1500) * YEAR
    return (2e-6 * YEAR / total) ** 2 * (1 + 2 * math.expm1(-total) / total - math.expm1(-2 * total) / (2 * total))


COSTS = {
    "a long outage": (TRANSFORMERS, 1e4 * YEAR * (2e-5 + transformers_down())),
    # The unit waits for the part while five are claimed within the lead time, which takes 2,000 h to become possible.
    "a stock-out": (STOCKOUT, 0.876 * 5100 + 5000 * (YEAR - 1667) * stats.poisson.sf(4, 0.2)),
}


@pytest.mark.parametrize(("case", "exact"), COSTS.values(), ids=COSTS)
def test_the_interval_covers_and_the_conclusion_warns(case, exact):
    runs = [pmsim.run(case, seed=seed, replications=4000, curves=False, jobs=1) for seed in range(30)]
    covered = sum(run["cost"].low <= exact <= run["cost"].high for run in runs)
    assert covered >= 0.95 * len(runs) - SIGMAS * math.sqrt(0.95 * 0.05 * len(runs))
    assert all("Too few replications for cost" in run.conclusion for run in runs)


def test_criticality_allows_for_the_outages_that_were_not_seen():
    shares = pmsim.run(TRANSFORMERS, jobs=1).criticality
    true_share = transformers_down() / (2e-5 + transformers_down())
    assert shares["transformer"]["downtime"].low <= true_share <= shares["transformer"]["downtime"].high
    assert shares["relay"]["downtime"].low <= 1 - true_share


def test_tasks_that_never_meet_are_not_forecast_to():
    task = {"when": every(1000, clock="calendar", stagger=True), "duration": 100}
    case = plant([part("pump", count=2, maintenance=[task])], YEAR, system={"parallel": ["pump"]}, costs=PRICE)
    result = pmsim.run(case, replications=100)
    assert (result["cost"].high, result.warnings) == (0, ())


def test_a_stop_that_nobody_would_ask_about_gets_no_request_for_replications():
    """All twelve are down with the chance 1e-48."""
    case = plant([markov_part("pump", 1e-4, 1, count=12)], YEAR, system={"parallel": ["pump"]}, costs=PRICE)
    result = pmsim.run(case, replications=100)
    assert not result.warnings
    assert result["cost"].high < 1e-30


def test_equipment_outside_the_system_is_not_charged_with_its_downtime():
    valve = {"name": "valve", "failure": {"hidden": True, "intensity": constant(5e-7)}}
    alone = plant([markov_part("pump", 1e-3, 48, count=2)], YEAR, system={"parallel": ["pump"]}, costs=PRICE)
    shock = {"rate": 1e-7, "strikes": "valve"}
    beside = pmsim.Scenario.from_dict(alone.to_dict() | {"equipment": [*alone.equipment, valve], "shock": shock})
    assert vars(pmsim.run(beside, replications=500)["cost"]) == pytest.approx(
        vars(pmsim.run(alone, replications=500)["cost"])
    )


def test_planned_stops_do_not_hide_the_doubt_about_the_others():
    press = part("press", constant(1e-9), 5, maintenance=[{"when": every(1000), "duration": 1}])
    stops = pmsim.run(plant([press], YEAR, system={"series": ["press"]}), replications=100)["system_stops"]
    assert stops.mean == 8 < 8 + 1e-9 * YEAR < stops.high


def test_doubt_about_outages_that_two_policies_share_cancels_in_their_difference():
    dearer = TRANSFORMERS.with_values({"name": "dearer", "equipment.relay.failure.repair.cost": 500})
    saving = pmsim.compare([dearer, TRANSFORMERS], replications=2000, jobs=1).advice.saving
    assert abs(saving.mean - 500 * 2e-4 * YEAR) < SIGMAS * saving.se


@pytest.mark.parametrize("estimator", ["plain", "conditional"])
def test_a_rare_long_job_holds_up_the_jobs_that_queue_for_its_crew(estimator):
    """Twenty machines wait about 7,030 h in all for a job of 2,000 h, and 85% of that falls before the horizon."""
    machines, crane = part("machine", constant(2e-4), 2, count=20), part("crane", constant(1e-8), 2000, downtime_rate=0)
    case = plant([machines, crane], YEAR, fleet={"crews": 1}, costs={"downtime_rate": 1000})
    without, result = (
        pmsim.run(each, replications=1000, estimator=estimator, jobs=1)
        for each in (case.with_values({"equipment.crane.failure.intensity.rate": 0}), case)
    )
    assert result["cost"].high > without["cost"].high + 1e-8 * YEAR * 7030 * 1000 * 0.85
    assert "equipment.crane.failure.repair was seen 0 times" in result.conclusion


def test_a_rare_hidden_failure_would_take_the_residual_value_with_it():
    changes = {"failure.hidden": True, "failure.residual": {"value": 1e5, "life": 1e6}}
    cost = pmsim.run(scenario(constant(1e-8), YEAR).with_values(changes), replications=1000)["cost"]
    assert cost.low < 1e5 * (1 - math.exp(-1e-8 * YEAR) * (1 - YEAR / 1e6)) < cost.high
