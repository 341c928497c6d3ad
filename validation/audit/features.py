"""The features that a scenario may have. To add one, write a function here and list it in `FEATURES`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from validation.audit.draft import YEAR, Dice, Draft, Layout, Table, calendar, constant, rounded

_SEA = Path(__file__).parents[2] / "scenarios" / "wind_farm_weather.tsv"


def _wear(machine: Table) -> Table:
    mode: Table = machine["failure"][0]
    return mode


def _add_mode(machine: Table, name: str, intensity: Table, repair: Table, **keys: object) -> None:
    machine["failure"].append({"name": name, "intensity": intensity, "repair": repair, **keys})


def _tasks(draft: Draft) -> list[Table]:
    return [task for machine in draft.machines for task in machine.get("maintenance", [])]


def _proof_test(draft: Draft, dice: Dice) -> Table:
    return {
        "name": "proof",
        "modes": ["stuck"],
        "when": calendar(draft.span / dice.choice([2, 3, 4, 6])),
        "cost": dice.between(100, 1500),
        "online": True,
    }


def several_modes(draft: Draft, dice: Dice) -> None:
    """Short random trips beside the wear."""
    repair = {"cost": dice.between(100, 2000), "duration": dice.duration(0.2, 8)}
    _add_mode(dice.choice(draft.machines), "trip", constant(dice.between(0.3, 3) / draft.span), repair)


def short_stops(draft: Draft, dice: Dice) -> None:
    """The common jobs are swaps that take under an hour, so any rare, long stop is much of the downtime."""
    repairs = [mode["repair"] for machine in draft.machines for mode in machine["failure"]]
    for job in (*repairs, *_tasks(draft)):
        job["duration"] = dice.between(0.1, 1)


def rare_mode(draft: Draft, dice: Dice) -> None:
    """A costly failure that comes once in 30 to 3,000 replications."""
    repair = {"cost": dice.between(5e4, 1e6), "duration": dice.duration(50, 500)}
    _add_mode(dice.choice(draft.machines), "casing", constant(dice.between(3e-4, 3e-2) / draft.span), repair)


def long_life(draft: Draft, dice: Dice) -> None:
    """A part whose life is several horizons, so that a run may never see it fail."""
    life = {"kind": "weibull", "shape": dice.between(3, 7), "scale": rounded(draft.span * dice.between(2.5, 8))}
    repair = {"effect": "perfect", "cost": dice.between(2000, 2e4), "duration": dice.duration(10, 100)}
    _add_mode(dice.choice(draft.machines), "bearing", life, repair)


def hidden_mode(draft: Draft, dice: Dice) -> None:
    """A hidden failure of a machine, with its proof test."""
    machine = dice.choice(draft.machines)
    repair = {"cost": dice.between(300, 3000), "duration": dice.duration(2, 24)}
    _add_mode(machine, "stuck", constant(dice.between(0.01, 0.5) / draft.span), repair, hidden=True)
    machine["inspection"] = [_proof_test(draft, dice) | {"detection": dice.choice([1, 1, 0.9, 0.7])}]


def planned_outage(draft: Draft, dice: Dice) -> None:
    """Proof tests that stop their unit for a short time."""
    for machine in draft.machines:
        for test in machine.get("inspection", []):
            test.update(online=False, duration=dice.between(0.5, 4))


def outside_the_system(draft: Draft, dice: Dice) -> None:
    """A relief valve whose hidden failure stops nothing and has no price. Most have a proof test."""
    valve: Table = {"name": "relief", "failure": []}
    _add_mode(valve, "stuck", constant(dice.between(0.005, 0.3) / draft.span), {"cost": 1000}, hidden=True)
    if dice.chance(0.7):
        valve["inspection"] = [_proof_test(draft, dice)]
    draft.others.append(valve)


def redundancy(draft: Draft, dice: Dice) -> None:
    """The first machine becomes one of two, or two of three."""
    machine = draft.machines[0]
    machine["count"] = dice.choice([2, 2, 3])
    draft.add("group", {"name": "bank", "parallel": [machine["name"]], "need": machine["count"] - 1})
    draft.series[draft.series.index(machine["name"])] = "bank"


def standby(draft: Draft, dice: Dice) -> None:
    draft.lists["group"][0]["standby"] = {"ageing": dice.choice([0, 0.2]), "start_failure": dice.choice([0, 0.03])}


def _shock(draft: Draft, dice: Dice, name: str, mode: Table) -> None:
    strikes = [f"{draft.machines[0]['name']}.{mode['name']}"]
    rate = rounded(dice.between(0.003, 0.5) / draft.span)
    draft.add("shock", {"name": name, "rate": rate, "strikes": strikes, "probability": dice.choice([1, 1, 0.7])})


def common_cause(draft: Draft, dice: Dice) -> None:
    _shock(draft, dice, "surge", _wear(draft.machines[0]))


def second_common_cause(draft: Draft, dice: Dice) -> None:
    _shock(draft, dice, "flood", draft.machines[0]["failure"][-1])


def rare_long_stop(draft: Draft, dice: Dice) -> None:
    """Two transformers that take months to repair. Both are out in about one replication of 500."""
    if dice.chance(0.5):
        short_stops(draft, dice)
    pair: Table = {"name": "transformer", "count": 2, "failure": []}
    repair = {"duration": dice.duration(800, 2500)}
    _add_mode(pair, "winding", constant(dice.between(0.06, 0.17) / draft.span), repair)
    draft.others.append(pair)
    draft.add("group", {"name": "supply", "parallel": ["transformer"]})
    draft.series.append("supply")


def crew(draft: Draft, dice: Dice) -> None:
    """One or two fitters do the repairs of wear, perhaps by day only."""
    fitters: Table = {"name": "fitters", "count": dice.choice([1, 1, 2]), "standing_rate": dice.between(0.05, 1)}
    if dice.chance(0.4):
        fitters["shift"] = {"period": 24, "open": [[6, 18]]}
    draft.add("crew", fitters)
    for machine in draft.machines:
        _wear(machine)["repair"]["crew"] = "fitters"


def rare_stockout(draft: Draft, dice: Dice) -> None:
    """A stock that is several times the demand in a lead time."""
    machine = draft.machines[0]
    lead_time = rounded(_wear(machine)["intensity"]["scale"] * dice.between(0.2, 0.7) / machine.get("count", 1))
    draft.add("part", {"name": "kit", "stock": dice.choice([2, 3]), "lead_time": lead_time, "holding_rate": 0.01})
    _wear(machine)["repair"]["part"] = "kit"


def shared_stop(draft: Draft, dice: Dice) -> None:
    """A stop is dear, and two machines have tasks on the calendar, which may begin at one interval."""
    draft.costs["stop_cost"] = dice.between(2000, 1e4)
    first, second = draft.machines[:2]
    second.setdefault("maintenance", [first["maintenance"][0] | {"duration": dice.between(1, 48)}])
    together = dice.chance(0.4)
    for machine in (first, second):
        life = _wear(first if together else machine)["intensity"]["scale"]
        machine["maintenance"][0]["when"] = calendar(rounded(life * (0.6 if together else dice.between(0.3, 1))))


def opportunity(draft: Draft, dice: Dice) -> None:
    task = dice.choice(_tasks(draft))
    task["opportunity_age"] = rounded(task["when"].get("interval", task["when"].get("age")) * dice.between(0.4, 0.8))


def halts(draft: Draft, dice: Dice) -> None:
    """Nothing ages while the system is down."""
    draft.system["when_down"] = "stop"


def fatal_failure(draft: Draft, dice: Dice) -> None:
    """A small share of the failures by wear end the unit's life, or need a new unit."""
    _wear(dice.choice(draft.machines))["major"] = {
        "probability": dice.between(1e-3, 5e-2),
        "then": dice.choice(["replace", "replace", "end"]),
        "cost": dice.between(2e4, 3e5),
    }


def _add_variables(machine: Table, **variables: object) -> None:
    machine["variables"] = machine.get("variables", {}) | variables


def growing_repairs(draft: Draft, dice: Dice) -> None:
    """Each repair of wear takes longer and costs more than the one before."""
    machine = dice.choice(draft.machines)
    repair = _wear(machine)["repair"]
    _add_variables(machine, first_repair=dice.between(4, 24))
    repair["duration"] = {"kind": "exponential", "mean": f"first_repair * {dice.between(1.05, 1.3)} ** min(n, 8)"}
    repair["cost"] = f"{repair['cost']} * (1 + 0.1 * failures)"


def repair_cost_limit(draft: Draft, dice: Dice) -> None:
    """Each repair is quoted first. After a very dear quote, which is rare, the unit is replaced at a multiple of it."""
    machine = dice.choice(draft.machines)
    wear = _wear(machine)
    _add_variables(machine, quote={"per": "job", "kind": "uniform", "low": 0, "high": 2})
    wear["major"] = {
        "probability": f"quote > 2 - {dice.between(2e-3, 0.3)}",
        "cost": f"quote * {dice.between(1e4, 1e5)}",
    }
    wear["repair"]["cost"] = f"quote * {wear['repair']['cost']}"


def conditional_task(draft: Draft, dice: Dice) -> None:
    """A task is left out while its unit is still young."""
    for machine in (machine for machine in draft.machines if "maintenance" in machine):
        _add_variables(machine, least_age=rounded(_wear(machine)["intensity"]["scale"] * dice.between(0.05, 0.25)))
        machine["maintenance"][0]["only_if"] = "age > least_age"


def load_sharing(draft: Draft, dice: Dice) -> None:
    """The members of the redundant group wear faster while one of them is out."""
    draft.lists["group"][0]["pace"] = f"1 if up == {draft.machines[0]['count']} else {dice.between(1.5, 4)}"


def demand(draft: Draft, dice: Dice) -> None:
    """Each member of the redundant group meets only a part of the demand. Of those that stand by, all but one run."""
    machine, bank = draft.machines[0], draft.lists["group"][0]
    machine["capacity"], draft.system["demand"] = dice.choice([40, 50, 70]), 100
    draft.costs["shortfall_rate"] = dice.between(0.2, 10)
    if "standby" in bank:
        bank["need"], bank["standby"]["running"] = 1, machine["count"] - 1


def shared_feed(draft: Draft, dice: Dice) -> None:
    """The second machine feeds both the redundant group and a small bypass, and cannot meet the whole demand."""
    feed, bypass = draft.machines[1], {"name": "bypass", "capacity": 30, "failure": []}
    feed["capacity"] = dice.choice([80, 95])
    _add_mode(bypass, "leak", constant(dice.between(0.5, 3) / draft.span), {"duration": dice.duration(10, 200)})
    draft.others.append(bypass)
    for line in ("bank", "bypass"):
        draft.add("group", {"name": f"fed {line}", "series": [feed["name"], line]})
    draft.add("group", {"name": "lines", "parallel": ["fed bank", "fed bypass"]})
    draft.series[:] = [*(name for name in draft.series if name not in ("bank", feed["name"])), "lines"]


def deferred_repair(draft: Draft, dice: Dice) -> None:
    """A leak leaves its unit running until it is mended, at a part of its capacity if it has one."""
    machine = draft.machines[0]
    repair = {"cost": dice.between(200, 2000), "delay": dice.between(20, 400), "duration": dice.duration(2, 12)}
    left = 0.6 if "capacity" in machine else 1
    _add_mode(machine, "leak", constant(dice.between(0.05, 4) / draft.span), repair, capacity_left=left)


def call_out(draft: Draft, dice: Dice) -> None:
    """The fitters are contractors, who travel to each job. They may wait for a second job before they come."""
    terms = {"lead_time": dice.duration(24, 300), "stay": dice.choice([0, 48]), "cost": dice.between(300, 1e4)}
    terms |= {"after": 2, "at_latest": dice.between(50, 500)} if dice.chance(0.4) else {}
    draft.lists["crew"][0].update(call_out=terms, travel=dice.duration(0.5, 4), standing_rate=dice.between(5, 100))


def weather(draft: Draft, dice: Dice) -> None:
    """The fitters work only in a calm sea."""
    record = {"file": str(_SEA), "step": 3, "at_most": {"wave": dice.choice([1, 1.5])}, "start_every": YEAR}
    draft.lists["crew"][0]["weather"] = record | {"shortest": dice.choice([0, 9])}


@dataclass(frozen=True)
class Feature:
    """`add` is applied with this `chance` to a scenario of these `layouts` that has the feature that it `needs`."""

    add: Callable[[Draft, Dice], None]
    chance: float
    layouts: tuple[Layout, ...] = ("cycle", "fleet", "plant")
    needs: Callable[[Draft, Dice], None] | None = None
    needs_longer_run: bool = False
    """Whether it brings an event so rare that the reference must be longer, even if pmsim gives no warning."""

    @property
    def name(self) -> str:
        return self.add.__name__.replace("_", " ")


_PLANT: tuple[Layout, ...] = ("plant",)
_FIXED_HORIZON: tuple[Layout, ...] = ("fleet", "plant")
FEATURES = (
    Feature(several_modes, 0.4),
    Feature(short_stops, 0.35, _FIXED_HORIZON),
    Feature(rare_long_stop, 0.25, _PLANT, needs_longer_run=True),
    Feature(rare_mode, 0.3),
    Feature(long_life, 0.25),
    Feature(hidden_mode, 0.25, _FIXED_HORIZON),
    Feature(planned_outage, 0.5, _FIXED_HORIZON, needs=hidden_mode),
    Feature(outside_the_system, 0.3, _PLANT),
    Feature(redundancy, 0.4, _PLANT),
    Feature(standby, 0.5, _PLANT, needs=redundancy),
    Feature(common_cause, 0.6, _PLANT, needs=redundancy),
    Feature(second_common_cause, 0.5, _PLANT, needs=common_cause),
    Feature(crew, 0.3, _FIXED_HORIZON),
    Feature(rare_stockout, 0.3, _FIXED_HORIZON, needs_longer_run=True),
    Feature(shared_stop, 0.3, _PLANT),
    Feature(opportunity, 0.2, _PLANT),
    Feature(halts, 0.25, _PLANT),
    Feature(fatal_failure, 0.2),
    Feature(growing_repairs, 0.15),
    Feature(repair_cost_limit, 0.12),
    Feature(conditional_task, 0.12),
    Feature(load_sharing, 0.3, _PLANT, needs=redundancy),
    Feature(demand, 0.4, _PLANT, needs=redundancy),
    Feature(shared_feed, 0.5, _PLANT, needs=demand),
    Feature(deferred_repair, 0.15, _FIXED_HORIZON),
    Feature(call_out, 0.4, _FIXED_HORIZON, needs=crew),
    Feature(weather, 0.35, _FIXED_HORIZON, needs=crew),
)
