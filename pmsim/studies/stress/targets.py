"""The budget and the availability target of a stress test."""

import math
from dataclasses import dataclass

from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate

_ALLOWANCE = 1.2
"""Unless the scenario sets them, the targets allow this many times the expected cost and downtime."""


@dataclass(frozen=True)
class Targets:
    """The budget and the availability that every policy is measured against."""

    budget: float
    """The budget as the first scenario states it: a cost over its horizon, or else a rate."""
    budget_metric: str
    span: float
    """The factor that converts the metric by which the policies are ranked into the budget's metric."""
    availability: float | None

    @property
    def expected_limit(self) -> float:
        """The budget in the metric by which the policies are ranked."""
        return self.budget / self.span

    def cost_limit(self, policy: Scenario, metric: str) -> float | None:
        """The most that one replication of a policy may cost; `None` with no fixed horizon, or no prices."""
        if not metric.startswith("cost") or isinstance(policy.run.horizon, str):
            return None
        return self.budget if metric == "cost" else self.budget * (_discounted_horizon(policy) / self.span)


def targets_of(first: Scenario, metric: str, objective: Estimate, availability: Estimate) -> Targets:
    """The targets in the first scenario's `[stress]` table, or else defaults from its objective and availability."""
    settings = first.stress
    by_rate = metric == "cost_rate" and not isinstance(first.run.horizon, str)
    span = _discounted_horizon(first) if by_rate else 1.0
    target = settings.availability
    if not target and availability.mean < 1 and metric != "pfd_avg":
        down = _ALLOWANCE * (1 - availability.mean)
        target = max(round(1 - down, 2 - math.floor(math.log10(down))), 0.0)
    budget = settings.budget or _ALLOWANCE * objective.mean * span
    return Targets(budget, "cost" if by_rate else metric, span, target or None)


def _discounted_horizon(scenario: Scenario) -> float:
    return float(scenario.costs.discounted_length(0.0, scenario.run.horizon))
