"""The estimator of PFDavg: a second run of the same replications, which is precise however rarely the function is down.

It uses two techniques, and neither adds bias. The first is conditional expectation: a hidden failure or a shock that
may have come unnoticed is counted by its probability (`pfd_sampling.py`). The second is importance sampling: rare
failures and shocks are made likelier, so that what follows them is seen too, and each replication is weighted to undo
that. This second run is called the weighted run.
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

_LARGEST_BIAS_FACTOR = 1e12


@dataclass(frozen=True)
class WeightedRun:
    """The results of a safety function's run under importance sampling, with one value for each replication."""

    weights: NDArray[Any]
    """The likelihood ratios."""
    pfd: NDArray[Any]
    """The mean probability over the horizon that the system is down. Without a system, it is the mean over the units.
    """
    losses: Totals
    """The number of losses of the function, and whether there was any. It is empty if they are not counted."""
    curve_sums: PfdSums

    def quantities(self, horizon: float) -> Totals:
        """The weights and the weighted values. A metric is a weighted value's mean divided by the weights' mean."""
        values = {"pfd_weighted": self.pfd}
        if self.losses:
            count = self.losses["function_losses"]
            values |= {"losses_weighted": count, "loss_rate_weighted": count / horizon}
            values["any_loss_weighted"] = self.losses["any_loss"]
        return {"pfd_weight": self.weights} | {name: self.weights * each for name, each in values.items()}


@lru_cache(4)
def expected_failures(plan: Plan) -> dict[str, float]:
    """About how often each mode fails in a replication, by the path of its repair.

    Only the modes that importance sampling can make likelier are listed.
    """
    hazards = mean_hazards(plan.scenario)
    return {
        repair.path: hazards[repair.path]
        for equipment in plan.equipment
        for mode, repair in zip(equipment.modes, equipment.repairs, strict=True)
        if mode.sampler == "inversion" and not mode.prior
    }


@lru_cache(4)
def biased_plan(plan: Plan) -> Plan:
    """The plan of the weighted run, in which rare shocks and failures are likelier.

    Together the rare shocks come about once in a replication, and the rare failures once in two. More would make the
    weights too uneven.
    """
    shocks = {f"shock.{shock.name}": shock.rate * plan.horizon for shock in plan.scenario.shock}
    return Plan(plan.scenario, bias_factors=_bias_factors(shocks, 1.0) | _bias_factors(expected_failures(plan), 0.5))


def _bias_factors(counts: dict[str, float], total: float) -> dict[str, float]:
    """The factors that give each event rarer than `total` an equal part of `total`. No event is made rarer."""
    rare = {path: count for path, count in counts.items() if 0 < count < total}
    return {path: min(max(total / len(rare) / count, 1.0), _LARGEST_BIAS_FACTOR) for path, count in rare.items()}


def weighted_run(plan: Plan, histories: Histories, span: float) -> WeightedRun:
    """Work out each replication's weight, and its PFDavg over `span`. `histories` are those of `biased_plan(plan)`."""
    diagram, count = plan.diagram, len(histories.totals["length"])
    log_weights, known_downtime, counts = np.array(histories.pfd_replications).reshape(-1, 3).T
    replications = np.repeat(np.arange(count), counts.astype(int))
    samples = np.array(histories.pfd_samples).reshape(len(replications), -1).T
    times, widths, shock_chances, units = samples[0], samples[1], samples[2 : -plan.units], samples[-plan.units :]
    equipment_numbers = np.repeat(np.arange(len(plan.equipment)), diagram.counts)
    struck = [np.isin(equipment_numbers, list(each)) for each in plan.conditioned_shocks.values()]
    chances = _chance_down_with_shocks(diagram, np.minimum(units, 1.0), list(zip(struck, shock_chances, strict=True)))
    unnoticed = chances - _chance_down_with_shocks(diagram, 1.0 * (units == HAS_JOB), [])
    pfd = (known_downtime + np.bincount(replications, widths * unnoticed, count)) / span
    weights = np.exp(log_weights)
    sums = PfdSums.of(plan.horizon, weights[replications] * widths * PFD_TIMES / plan.horizon, times, chances)
    return WeightedRun(weights, pfd, losses_of_function(plan, histories.counted), sums)


def _chance_down_with_shocks(
    diagram: Diagram, units: NDArray[Any], shocks: list[tuple[NDArray[np.bool_], NDArray[Any]]]
) -> NDArray[Any]:
    """The probability that the system is down at each sample time, given that of each unit.

    Each shock is a mask of the units that it strikes, and the probability that it has come unnoticed.
    """
    if not shocks and not diagram.has_system:
        return np.asarray(units.mean(axis=0))
    if not shocks:
        return chance_down(diagram, np.split(units, np.cumsum(diagram.counts)[:-1]))
    (struck, chance), *others = shocks
    if_struck = _chance_down_with_shocks(diagram, np.where(struck[:, np.newaxis], 1.0, units), others)
    return np.asarray(chance * if_struck + (1 - chance) * _chance_down_with_shocks(diagram, units, others))
