"""Age replacement, written as a perfect repair and a replacement at an age.

A life ends in a repair or, with the chance S(T), in the replacement that ends the cycle. So a cycle is a geometric
number of lives, and its rates are those of one life (Barlow and Proschan 1965).
"""

import math

import numpy as np

from pmsim.analytic.assumptions import (
    IMPERFECT_REPAIR,
    DoesNotApply,
    Solution,
    only_mode,
    only_replacement,
    require,
    require_no_majors,
    require_no_waiting,
)
from pmsim.analytic.fleets.minimal_repair import spans_of_hazard, steps_of
from pmsim.analytic.job_means import cost_ignores_age, discounted_outage, mean_cost, mean_outage, mean_penalty
from pmsim.analytic.numerics.quadrature import Panels
from pmsim.model.failure.wear import Wear
from pmsim.model.policy.jobs import Job
from pmsim.model.policy.triggers import AtAge, AtIntensity
from pmsim.model.scenario import Scenario, effects_of

_CERTAIN_FAILURE = 30.0
"""The cumulative intensity beyond which survival no longer adds to a life."""
_MOST_LIVES = 1e100


def solve(scenario: Scenario) -> Solution:
    mode, costs = only_mode(scenario), scenario.costs
    repair, intensity = mode.repair, mode.intensity
    require_no_majors(mode)
    require(effects_of(scenario).is_perfect(repair.effect, frozenset([mode.name])), IMPERFECT_REPAIR)
    require(scenario.run.horizon == "cycle", "the horizon is not one cycle")
    require(not scenario.maintenance, "there is maintenance")
    require_no_waiting(scenario)
    replacement, age = _replacement_age(scenario)
    require(cost_ignores_age(repair) and not replacement.cost_terms.per_time, "a cost depends on age or time")

    end = min(age, intensity.span(0.0, _CERTAIN_FAILURE))
    panels = Panels(end, [*steps_of(intensity), *spans_of_hazard(Wear(intensity), _CERTAIN_FAILURE)])
    survival = np.exp(-intensity.cumulative(panels.nodes))
    running = float(survival @ panels.weights)
    discounted_running = float(survival * np.exp(-costs.discount_rate * panels.nodes) @ panels.weights)
    planned, failed = math.exp(-intensity.cumulative(age)), -math.expm1(-intensity.cumulative(age))
    discounted_planned = costs.present_value(planned, age)
    # By parts, the discounted chance of a failure is 1 − S(T)·e^(−δT) − δ·∫e^(−δt)·S dt.
    discounted_failed = (
        1 - discounted_planned - costs.discount_rate * discounted_running if costs.discount_rate else failed
    )

    down = failed * mean_outage(scenario, repair) + planned * mean_outage(scenario, replacement)
    discounted_down = discounted_failed * discounted_outage(scenario, repair) + discounted_planned * discounted_outage(
        scenario, replacement
    )
    penalty = mean_penalty(repair)
    if repair.penalty and not scenario.run.ignore_durations:
        penalty = costs.present_value(penalty, repair.penalty.limit)
    cost = discounted_failed * (mean_cost(repair) + penalty) + costs.downtime_rate * discounted_down
    cost += discounted_planned * mean_cost(replacement, age=age, age_removed=age)

    values = {"cost_rate": cost / (discounted_running + discounted_down), "availability": running / (running + down)}
    values |= {"maintenances": 0.0, "replacements": 1.0, "major_failures": 0.0, "mission_success": 1.0}
    if planned < 1 / _MOST_LIVES:
        return Solution(values, 1e-8, "the replacement is hardly ever reached, so this form gives only the rates")
    # The next life begins when the repair ends, which discounts all that follows.
    not_repeated = discounted_planned + costs.discount_rate * (
        discounted_running + discounted_failed * discounted_outage(scenario, repair)
    )
    values |= {"cost": cost / not_repeated, "failures": failed / planned, "length": (running + down) / planned}
    return Solution(values, 1e-8)


def _replacement_age(scenario: Scenario) -> tuple[Job, float]:
    replacement, age = only_replacement(scenario), math.inf
    if replacement and replacement.late == 0:
        if type(replacement.when) is AtAge:
            age = replacement.when.age
        elif type(replacement.when) is AtIntensity:
            age = Wear(scenario.modes[0].intensity).time_to_intensity(replacement.when.level)
    if not (replacement and 0 < age < math.inf):
        raise DoesNotApply("the replacement does not come at a fixed age")
    return replacement, age
