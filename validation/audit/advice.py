"""Run the scenario that a study advises beside the given one, and beside the best of a brute-force search."""

import re
from dataclasses import dataclass

from validation.audit import grid, runs, tasks
from validation.audit.cases import Case
from validation.audit.costs import BATCHES, Costs, Excess
from validation.audit.draft import Table, rounded

NEAR_BEST = 0.02
FALSE_ALARM = 0.01
"""The chance that noise alone makes any advice in a whole audit look dearer."""
COMPARE_EVERY, STRESS_EVERY = 5, 13
_NEGLIGIBLE = 0.005


@dataclass(frozen=True)
class Check:
    """What became of one study's advice."""

    scenario: int
    command: str
    flags: str
    advised: str
    over_given: Excess
    guards: int
    """How many tasks guard a hidden failure that has no price."""
    loosened: tuple[str, ...]
    best: str = ""
    over_best: Excess | None = None

    def is_dearer(self, comparisons: int) -> bool:
        return _is_dearer(self.over_given, comparisons)

    @property
    def is_near_best(self) -> bool:
        return self.over_best is not None and self.over_best.share <= NEAR_BEST


def _is_dearer(excess: Excess, comparisons: int) -> bool:
    """Bonferroni's bound, over every comparison and every look at it."""
    return excess.share > excess.margin(FALSE_ALARM / comparisons / len(BATCHES)) + 1e-9


def is_clear_of_limit(excess: Excess) -> bool:
    return abs(abs(excess.share) - NEAR_BEST) > excess.margin()


class Adviser:
    """Asks pmsim for advice on one case. With `full_size`, each study chooses its own number of replications."""

    def __init__(self, case: Case, *, full_size: bool = False) -> None:
        self.case, self.costs = case, Costs(case)
        size = [] if full_size else ["-n", self.costs.replications]
        self.flags = ["--seed", case.seed("advice"), *size]
        self._optimised: Table | None = None

    def ask(self, command: str, scenarios: list[Table]) -> Table:
        """The advised scenario. Declining to trade away a guard leaves the scenario as given."""
        try:
            return runs.advise(command, scenarios, self.flags)[1]
        except runs.Refused as refusal:
            if tasks.guards(scenarios[0]) and re.search("price|limit|constraint", str(refusal)):
                return scenarios[0]
            raise

    def optimised(self) -> Table:
        self._optimised = self._optimised or self.ask("optimize", [self.case.tables])
        return self._optimised


def _rivals(case: Case) -> list[Table]:
    """Policies to compare: one with every task moved, one with a task dropped, and one that is all but a tie."""
    dice, own = case.dice("rivals"), tasks.tasks(case.tables)
    moved = {path: rounded(tasks.setting(task) * dice.between(0.5, 2)) for path, task in own.items()}
    nudged = {path: tasks.setting(task) * 0.99 for path, task in own.items()}
    droppable = [path for path in own if path != "replacement"]
    dropped: list[tasks.Policy] = [{dice.choice(droppable): None}] if droppable else []
    policies: list[tasks.Policy] = [moved, nudged, *dropped]
    return [tasks.with_policy(case.tables, each) | {"name": f"Rival {n}"} for n, each in enumerate(policies, 1)]


def _with_small_stress_table(tables: Table) -> Table:
    """Doubt only the price of one repair, in few worlds, since it is the advice that is audited."""
    section = tables["equipment"][0] if "equipment" in tables else tables
    start, mode = f"equipment.{section['name']}." if "equipment" in tables else "", section["failure"][0]
    # A cost that is a formula has no one value to vary.
    table, key = ("intensity", "scale") if isinstance(mode["repair"]["cost"], str) else ("repair", "cost")
    inputs = {f"{start}failure.{mode['name']}.{table}.{key}": [mode[table][key] * share for share in (0.8, 1.2)]}
    return tables | {"stress": {"only_listed": True, "samples": 32, "inputs": inputs}}


def judge(adviser: Adviser, command: str, advised: Table) -> Check:
    case, costs = adviser.case, adviser.costs
    given, guards = case.tables, tasks.guards(case.tables)
    advised = {key: table for key, table in advised.items() if key != "stress"}

    def is_settled(excess: Excess) -> bool:
        return excess.share + excess.margin() < _NEGLIGIBLE or _is_dearer(excess, 10_000)

    free = [path for path in tasks.tasks(given) if path not in guards]
    loosened = tasks.loosened_guards(given, advised)
    # Advice that saves on a guard would beat the grid, which holds the guards fixed.
    searched = command == "optimize" and 0 < len(free) <= grid.MOST_SETTINGS and not loosened
    best = grid.cheapest(given, free, costs) if searched else None
    return Check(
        case.number,
        command,
        " ".join(map(str, adviser.flags)),
        tasks.describe(advised),
        costs.excess(advised, given, is_settled),
        len(guards),
        tuple(loosened),
        tasks.describe(best) if best else "",
        costs.excess(advised, best, is_clear_of_limit) if best else None,
    )


def check(adviser: Adviser) -> list[Check]:
    case = adviser.case
    checks = [judge(adviser, "optimize", adviser.optimised())]
    others = {
        "compare": [case.tables, *_rivals(case)] if case.number % COMPARE_EVERY == 0 else [],
        "stress": [_with_small_stress_table(case.tables)] if case.number % STRESS_EVERY == 2 else [],
    }
    for command, scenarios in others.items():
        try:
            checks += [judge(adviser, command, adviser.ask(command, scenarios))] if scenarios else []
        except runs.Refused as refusal:
            # Up to pmsim 0.2.0, only `optimize` writes a scenario.
            if "No such option: --scenario" not in str(refusal):
                raise
    return checks
