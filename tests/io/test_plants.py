"""Reading a plant, and the messages for an invalid one."""

import pytest

import pmsim
from tests.helpers import NEVER, part, plant

STATION = pmsim.example("pumping_station")
CLEAN = "equipment.filter.maintenance.clean"


def test_the_classes_have_the_files_names():
    pump = pmsim.Equipment(name="pump", count=2, failure=pmsim.Failure(intensity=pmsim.Constant(rate=0)))
    built = pmsim.Scenario(
        equipment=[pump],
        group=[pmsim.Group(name="pair", parallel=["pump"], standby=pmsim.Standby(ageing=0.5))],
        system=pmsim.System(series=["pair"]),
        shock=[pmsim.Shock(rate=1, strikes=["pump"])],
        run=pmsim.Run(horizon=100, seed=1),
    )
    assert built == plant(
        [{"name": "pump", "count": 2, "failure": {"intensity": NEVER}}],
        group=[{"name": "pair", "parallel": "pump", "standby": {"ageing": 0.5}}],
        system={"series": "pair"},
        shock={"rate": 1, "strikes": "pump"},
    )


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("system.series", ["screen", "pumpng"], r"system.series: 'pumpng' is neither.*'pumping'"),
        ("group.filtering.parallel", ["filter", "filtering"], r"group.filtering: .*filtering → filtering"),
        ("group.pumping.need", 4, r"group.pumping.need: is 4, .* members, 3"),
        ("group.pumping.parallel", ["pump", "filtering"], r"group.pumping.standby: has the group 'filtering'"),
        ("group.filtering.parallel", ["filter", "filter"], r"names 'filter' 2 times"),
        ("group.filtering.name", "pump", r"the name 'pump' is used 2 times"),
        ("system.need", 2, r"system.need: is for a parallel group"),
        ("system.demand", None, r"costs.shortfall_rate: is 4, but there is no demand"),
        ("failure", {"intensity": NEVER}, r"failure: stands beside \[\[equipment\]\]"),
        ("fleet.units", 3, r"fleet.units: is 3, .* Give it count"),
        ("fleet.required_up", 1, r"fleet.required_up: .*\[system\]"),
        ("run.horizon", "cycle", r"run.horizon: is 'cycle', but a plant"),
        ("shock.surge.strikes", ["pump.moter"], r"shock.surge.strikes: 'pump.moter' .*'pump.motor'"),
        ("equipment.pump.count", 100_000, r"100,004 units, past the limit of 100,000"),
        ("equipment.pump.capacity", -1, r"equipment.pump.capacity: is -1"),
        (f"{CLEAN}.when.first", 5, rf"{CLEAN}.when.*stagger"),
        (f"{CLEAN}.modes", ["seal"], rf"{CLEAN}.modes: 'seal' is not a failure mode"),
    ],
)
def test_a_fault_is_named(path, value, message):
    with pytest.raises(pmsim.InputError, match=message):
        STATION.with_values({path: value})


def test_an_opportunity_needs_a_system():
    with pytest.raises(pmsim.InputError, match=r"rebuild.opportunity_age: .* Add a \[system\]"):
        STATION.with_values({"system": None, "costs": None})


def test_groups_past_the_deepest_are_refused():
    groups = [{"name": f"g{n}", "series": f"g{n + 1}" if n < 150 else "a"} for n in range(151)]
    with pytest.raises(pmsim.InputError, match="over 100 deep"):
        plant([part("a")], group=groups, system={"series": "g0"})


def test_a_flood_of_shocks_is_refused():
    with pytest.raises(pmsim.InputError, match=r"shock.surge.rate: is 1000, which gives about 4.38e\+07"):
        pmsim.run(STATION.with_values({"shock.surge.rate": 1000}))


def test_equipment_that_no_group_uses_gets_a_note():
    result = pmsim.run(STATION.with_values({"system.series": ["screen", "pumping"]}), replications=40)
    assert any("uses equipment.filter, equipment.dosing, group.filtering." in note for note in result.notes)
    assert not any("No group" in note for note in pmsim.run(STATION, replications=40).notes)
