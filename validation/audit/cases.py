"""Draw the scenarios of the audit. Each depends only on the audit's seed and its own number."""

from dataclasses import dataclass

from validation.audit.draft import YEAR, Dice, Draft, Layout, Table, calendar, rounded
from validation.audit.features import FEATURES, Feature
from validation.audit.safety_function import SafetyFunction

_LAYOUTS: tuple[Layout, ...] = ("plant", "safety function", "fleet", "plant", "cycle", "plant")
"""The scenarios take these in turn, so that even a few of them have every layout."""
_MACHINES = ("pump", "mill", "kiln")


@dataclass(frozen=True)
class Case:
    """A scenario of the audit."""

    audit_seed: int
    number: int
    layout: Layout
    features: tuple[str, ...]
    tables: Table
    function: SafetyFunction | None = None

    def dice(self, purpose: str) -> Dice:
        """Random choices that are independent of those for any other case or purpose."""
        return _dice(self.audit_seed, self.number, purpose)

    def seed(self, purpose: str) -> int:
        """A seed for pmsim."""
        return self.dice(purpose).randrange(10**9)


def _dice(seed: int, number: int, purpose: str) -> Dice:
    return Dice(f"{seed}/{number}/{purpose}")


def draw(seed: int, number: int) -> Case:
    layout, name = _LAYOUTS[number % len(_LAYOUTS)], {"name": f"Scenario {number}"}
    if layout == "safety function":
        function = SafetyFunction.draw(_dice(seed, number, layout))
        return Case(seed, number, layout, tuple(function.features()), name | function.tables(), function)
    draft = _base(layout, _dice(seed, number, layout))
    added: list[Feature] = []
    for feature in FEATURES:
        # Each feature has its own random numbers, so a new one leaves the draws of the others as they were.
        dice = _dice(seed, number, feature.name)
        possible = layout in feature.layouts and feature.needs in (None, *(other.add for other in added))
        if possible and dice.chance(feature.chance):
            feature.add(draft, dice)
            added.append(feature)
    return Case(seed, number, layout, tuple(feature.name for feature in added), name | draft.tables())


def _base(layout: Layout, dice: Dice) -> Draft:
    """Machines that wear, of which the first has a task, and the prices of their downtime."""
    span = YEAR * dice.choice([1, 2, 3, 5])
    names = list(_MACHINES[: dice.choice([2, 2, 3]) if layout == "plant" else 1])
    draft = Draft(layout, span, [_machine(name, span, dice) for name in names], names)
    for machine in draft.machines:
        if machine["name"] == names[0] or dice.chance(0.25):
            machine["maintenance"] = [_task(machine["failure"][0], dice)]
    if layout == "plant":
        draft.costs = {"system_downtime_rate": dice.between(20, 1000)} if dice.chance(0.75) else {}
        draft.costs |= {"stop_cost": dice.between(200, 3000)} if dice.chance(0.4) else {}
    elif dice.chance(0.75):
        draft.costs = {"downtime_rate": dice.between(5, 200)}
    if layout == "fleet":
        draft.machines[0]["count"] = dice.choice([1, 1, 2, 4])
    if layout == "cycle":
        _end_with_replacement(draft, dice)
    return draft


def _machine(name: str, span: float, dice: Dice) -> Table:
    effect = dice.choice(["perfect", "perfect", "minimal", {"kind": "kijima2", "q": 0.5}])
    # A machine that no repair renews must not wear out many times over, in case it has no task.
    lives = dice.between(1.2, 2.2) if effect == "minimal" else dice.between(2, 5)
    intensity = {"kind": "weibull", "shape": dice.between(1.5, 3.5), "scale": rounded(span / lives)}
    repair = {"effect": effect, "cost": dice.between(1000, 1e4), "duration": dice.duration(4, 48)}
    return {"name": name, "failure": [{"name": "wear", "intensity": intensity, "repair": repair}]}


def _task(mode: Table, dice: Dice) -> Table:
    time = rounded(mode["intensity"]["scale"] * dice.between(0.25, 1.2))
    triggers = [calendar(time), {"kind": "periodic", "interval": time}, {"kind": "at_age", "age": time}]
    return {
        "name": "service",
        "modes": ["wear"],
        "when": dice.choice(triggers),
        "cost": rounded(mode["repair"]["cost"] * dice.between(0.05, 0.6)),
        "duration": dice.between(1, 12),
    }


def _end_with_replacement(draft: Draft, dice: Dice) -> None:
    """The cycle ends at a planned replacement. In half the cases that is the only task."""
    (machine,) = draft.machines
    (wear,) = machine["failure"]
    wear["repair"]["effect"] = dice.choice(["minimal", {"kind": "kijima1", "q": 0.6}])
    draft.span = rounded(wear["intensity"]["scale"] * dice.between(0.7, 2))
    machine["replacement"] = {
        "when": {"kind": "periodic", "interval": draft.span},
        "cost": rounded(wear["repair"]["cost"] * dice.between(1, 5)),
        "duration": dice.between(8, 72),
    }
    if dice.chance(0.5):
        del machine["maintenance"]
    else:
        interval = rounded(draft.span * dice.between(0.2, 0.6))
        machine["maintenance"][0].update(
            when={"kind": "periodic", "interval": interval}, effect={"kind": "kijima1", "q": dice.between(0.2, 0.6)}
        )
