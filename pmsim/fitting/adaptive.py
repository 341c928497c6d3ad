"""Park and Jun's adaptive strategy: after each replacement, update the posterior and optimise the policy again.

It is written as a user's own policy would be, as a scalar `Trigger` that reads the unit's history and memory.
"""

import math
from functools import cached_property

from pmsim.analytic.park_jun import Belief, IncompletePM, Period
from pmsim.analytic.search import Optimum
from pmsim.fitting.bayes import park_jun_model
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.policy.triggers import Trigger
from pmsim.model.policy.unit_state import UnitState
from pmsim.model.scenario import Scenario


class Adaptive(Trigger):
    """A trigger that follows the best policy, a PM interval x and a number of periods K, for the current posterior.

    It is due at each PM of that policy, or if `replaces` is true, at the end of the K-th period.
    """

    prior: Belief
    costs: IncompletePM
    replaces: bool = False

    def due(self, unit: UnitState) -> float:
        policy = self.policy(unit)
        if self.replaces:
            return float(unit.born + policy.count * policy.interval)
        return float(unit.born + (unit.turns + 1) * policy.interval) if unit.turns + 1 < policy.count else math.inf

    @cached_property
    def _first_policy(self) -> Optimum:
        return self.costs.optimum(self.prior)

    def policy(self, unit: UnitState) -> Optimum:
        """The best policy given the unit's finished cycles. The unit's two triggers share it through its memory."""
        belief, policy, learnt = unit.memory.get("adaptive") or (self.prior, self._first_policy, 0)
        if len(unit.history) > learnt and unit.history[-1].event == "replacement":
            periods: list[Period] = []
            ages = []
            for event in unit.history[learnt:]:
                if event.event == "failure":
                    ages.append(event.age_before)
                else:
                    periods.append(Period(len(periods) + 1, event.age_before, ages))
                    ages = []
            belief = belief.updated(periods, self.costs.factor)
            policy = self.costs.optimum(belief)
            unit.memory["adaptive"] = belief, policy, len(unit.history)
        return policy


def adaptive_scenario(prior: Scenario | PathLike, horizon: float) -> Scenario:
    """Make a scenario of Park and Jun's form follow their adaptive strategy, and run until the time `horizon`."""
    scenario = as_scenario(prior)
    belief, costs = park_jun_model(scenario)
    return scenario.with_values(
        {
            "name": "adaptive",
            "maintenance.0.when": Adaptive(prior=belief, costs=costs),
            "replacement.when": Adaptive(prior=belief, costs=costs, replaces=True),
            "run.horizon": horizon,
            "expected": None,
        }
    )
