"""PFDavg from a second run of the same replications, which is sharp however rarely the function is down.

Two devices make it so, and neither adds bias. A hidden failure or a shock that may have come unnoticed is counted by
its chance (`rules/pfd_sampling.py`). And rare failures and shocks are made likelier, with each replication weighted to undo
that, so that what follows them is seen too.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmsim.engines.paths import Path, simulate
from pmsim.engines.pilot import mean_hazards
from pmsim.model.diagram import Diagram
from pmsim.plan.plan import Plan
from pmsim.plan.tallies import GLANCES

_MOST_TILT, _MOST_SHOCKS = 1e12, 4


@dataclass(frozen=True)
class Glimpses:
    """Arrays with a row for each replication."""

    weights: NDArray[Any]
    times: NDArray[Any]
    chances: NDArray[Any]
    """That the system is down at each of `times`. If there is none, the mean over the units."""


@lru_cache(4)
def _tilted(plan: Plan) -> Plan:
    """Rare shocks share one event to a replication, and rare failures half. More would make the weights too uneven."""
    scenario, hazards = plan.scenario, mean_hazards(plan.scenario)
    shocks = {f"shock.{shock.name}": shock.rate * plan.horizon for shock in scenario.shock}
    failures = {
        repair.path: hazards[repair.path]
        for kind in plan.kinds
        for mode, repair in zip(kind.modes, kind.repairs, strict=True)
        if mode.sampler == "inversion" and not mode.prior
    }
    return Plan(scenario, tilts=_tilts(shocks, 1.0) | _tilts(failures, 0.5))


def _tilts(counts: dict[str, float], shared: float) -> dict[str, float]:
    rare = {path: count for path, count in counts.items() if 0 < count < shared}
    return {path: min(max(shared / len(rare) / count, 1.0), _MOST_TILT) for path, count in rare.items()}


def glimpses(path: Path, plan: Plan, seed: int, replications: range) -> Glimpses:
    values = np.array(simulate(path, _tilted(plan), seed, replications).survey).reshape(len(replications), -1)
    times = values[:, 1 : 1 + GLANCES]
    glances = values[:, 1 + GLANCES :].reshape(len(replications), plan.units, 3, GLANCES)
    own, struck_at, touched_at = glances.transpose(2, 1, 0, 3)
    kinds = np.repeat(np.arange(len(plan.kinds)), plan.diagram.counts)
    known_until, unknown = np.broadcast_to(times, own.shape).copy(), []
    for rate, struck_kinds in _plain_shocks(plan):
        units = np.isin(kinds, list(struck_kinds))
        known_until[units] = since = touched_at[units].max(axis=0)
        unknown.append(_Shock(units, -np.expm1(-rate * (times - since))))
    chances = _over_shocks(plan.diagram, np.where(struck_at <= known_until, 1.0, own), unknown)
    return Glimpses(np.exp(values[:, 0]), times, chances)


class _Shock(NamedTuple):
    units: NDArray[np.bool_]
    chance: NDArray[Any]
    """That it has come since any of its units last had a job or a start. Until then it can have changed nothing."""


def _plain_shocks(plan: Plan) -> list[tuple[float, set[int]]]:
    """The rates and kinds of those that surely fail plain hidden modes, in units that no other shock strikes."""
    kinds, shocks = [{kind for kind, _ in targets} for targets in plan.strikes], []
    for number, shock in enumerate(plan.scenario.shock):
        modes = [plan.kinds[kind].modes[mode] for kind, mode in plan.strikes[number]]
        is_plain = all(mode.hidden and not (mode.defect or mode.degradation) for mode in modes)
        others = plan.diagram.shared_kinds.union(*kinds[:number], *kinds[number + 1 :])
        if is_plain and shock.probability == 1 and not kinds[number] & others:
            shocks.append((shock.rate, kinds[number]))
    return shocks[:_MOST_SHOCKS]


def _over_shocks(diagram: Diagram, units: NDArray[Any], shocks: list[_Shock]) -> NDArray[Any]:
    if not shocks:
        return _chance_down(diagram, units) if diagram.has_system else np.asarray(units.mean(axis=0))
    shock, *others = shocks
    struck = np.where(shock.units[:, np.newaxis, np.newaxis], 1.0, units)
    if_struck, if_spared = _over_shocks(diagram, struck, others), _over_shocks(diagram, units, others)
    return np.asarray(shock.chance * if_struck + (1 - shock.chance) * if_spared)


def _chance_down(diagram: Diagram, units: NDArray[Any]) -> NDArray[Any]:
    by_kind = np.split(units, np.cumsum(diagram.counts)[:-1])
    blocks: list[NDArray[Any]] = []
    for block in diagram.blocks:
        members = [unit for kind in block.kinds for unit in by_kind[kind]] + [blocks[inner] for inner in block.blocks]
        blocks.append(_at_least(block.size - block.need + 1, members))
    return blocks[-1]


def _at_least(count: int, chances: list[NDArray[Any]]) -> NDArray[Any]:
    """The chance of so many of these independent events. It is a sum of products, so a tiny one keeps its digits."""
    exactly = [np.ones_like(chances[0]), *(np.zeros_like(chances[0]) for _ in range(count))]
    for chance in chances:
        exactly[count] = exactly[count] + exactly[count - 1] * chance
        for some in range(count - 1, 0, -1):
            exactly[some] = exactly[some] * (1 - chance) + exactly[some - 1] * chance
        exactly[0] = exactly[0] * (1 - chance)
    return exactly[count]
