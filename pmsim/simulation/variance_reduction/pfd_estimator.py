"""PFDavg from a second run of the same replications, which is sharp however rarely the function is down.

Two devices make it so, and neither adds bias. A hidden failure or a shock that may have come unnoticed is counted by
its chance (`pfd_sampling.py`). And rare failures and shocks are made likelier, with each replication weighted to
undo that (importance sampling), so that what follows them is seen too.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.model.plant.block_diagram import Diagram
from pmsim.results.pfd_curve import PfdSums
from pmsim.simulation.output.histories import Histories, Totals
from pmsim.simulation.output.quantities import losses_of_function
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import HAS_JOB, PFD_TIMES
from pmsim.simulation.variance_reduction.pilot import mean_hazards
from pmsim.simulation.variance_reduction.structure_function import chance_down

_MOST_TILT = 1e12


@dataclass(frozen=True)
class WeightedRun:
    weights: NDArray[Any]
    pfd: NDArray[Any]
    """Each replication's mean chance that the system is down. If there is none, the mean over the units."""
    losses: Totals
    """Each replication's losses of the function, and whether it had any; empty if they are not counted."""
    curve_sums: PfdSums

    def quantities(self, horizon: float) -> Totals:
        values = {"pfd_weighted": self.pfd}
        if self.losses:
            count = self.losses["function_losses"]
            values |= {"losses_weighted": count, "loss_rate_weighted": count / horizon}
            values["any_loss_weighted"] = self.losses["any_loss"]
        return {"pfd_weight": self.weights} | {name: self.weights * each for name, each in values.items()}


@lru_cache(4)
def expected_failures(plan: Plan) -> dict[str, float]:
    """By its repair's path, about how often each mode that can be made likelier fails in a replication."""
    hazards = mean_hazards(plan.scenario)
    return {
        repair.path: hazards[repair.path]
        for equipment in plan.equipment
        for mode, repair in zip(equipment.modes, equipment.repairs, strict=True)
        if mode.sampler == "inversion" and not mode.prior
    }


@lru_cache(4)
def biased_plan(plan: Plan) -> Plan:
    """Rare shocks share one event to a replication, and rare failures half. More would make the weights too uneven."""
    shocks = {f"shock.{shock.name}": shock.rate * plan.horizon for shock in plan.scenario.shock}
    return Plan(plan.scenario, bias_factors=_tilts(shocks, 1.0) | _tilts(expected_failures(plan), 0.5))


def _tilts(counts: dict[str, float], shared: float) -> dict[str, float]:
    rare = {path: count for path, count in counts.items() if 0 < count < shared}
    return {path: min(max(shared / len(rare) / count, 1.0), _MOST_TILT) for path, count in rare.items()}


def weighted_run(plan: Plan, histories: Histories) -> WeightedRun:
    """The weights and the PFDavg of each replication, from `histories` of the `biased_plan` of this plan."""
    diagram, count = plan.diagram, len(histories.totals["length"])
    log_weights, known_downtime, counts = np.array(histories.pfd_replications).reshape(-1, 3).T
    owners = np.repeat(np.arange(count), counts.astype(int))
    samples = np.array(histories.pfd_samples).reshape(len(owners), -1).T
    times, widths, shock_chances, units = samples[0], samples[1], samples[2 : -plan.units], samples[-plan.units :]
    kinds = np.repeat(np.arange(len(plan.equipment)), diagram.counts)
    struck = [np.isin(kinds, list(each)) for each in plan.conditioned_shocks.values()]
    chances = _over_shocks(diagram, np.minimum(units, 1.0), list(zip(struck, shock_chances, strict=True)))
    unnoticed = chances - _over_shocks(diagram, 1.0 * (units == HAS_JOB), [])
    pfd = (known_downtime + np.bincount(owners, widths * unnoticed, count)) / plan.horizon
    weights = np.exp(log_weights)
    sums = PfdSums.of(plan.horizon, weights[owners] * widths * PFD_TIMES / plan.horizon, times, chances)
    return WeightedRun(weights, pfd, losses_of_function(plan, histories.totals), sums)


def _over_shocks(
    diagram: Diagram, units: NDArray[Any], shocks: list[tuple[NDArray[np.bool_], NDArray[Any]]]
) -> NDArray[Any]:
    """The chance of being down. Each shock is the units that it strikes, and the chance that it has come unseen."""
    if not shocks and not diagram.has_system:
        return np.asarray(units.mean(axis=0))
    if not shocks:
        return chance_down(diagram, np.split(units, np.cumsum(diagram.counts)[:-1]))
    (struck, chance), *others = shocks
    if_struck = _over_shocks(diagram, np.where(struck[:, np.newaxis], 1.0, units), others)
    return np.asarray(chance * if_struck + (1 - chance) * _over_shocks(diagram, units, others))
