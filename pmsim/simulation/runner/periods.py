"""The totals in each period of the horizon.

A history does not depend on its horizon. So a period's total is that of a run to its end, less that of a run to its
start.
"""

from collections.abc import Sequence

import numpy as np

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.periods import AVAILABILITIES, PeriodSums
from pmsim.results.rounding import rounded_up
from pmsim.simulation.engines.backends import Backend, simulate
from pmsim.simulation.output.histories import Totals
from pmsim.simulation.output.quantities import quantities
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording

MOST_PERIODS = 120
_MOST_VALUES = 20_000
_ROUNDING = 1e-12


def period_sums(
    backend: Backend, scenario: Scenario, ends: Sequence[float], seed: int, replications: range
) -> PeriodSums:
    periods: list[Totals] = []
    before: Totals = {}
    start = 0.0
    for end in ends:
        plan = Plan(scenario.with_values({"run.horizon": end}))
        so_far = _reported(plan, quantities(plan, simulate(backend, plan, seed, replications, Recording()).totals))
        if len(so_far) * len(ends) > _MOST_VALUES:
            raise InputError(
                f"period: gives {len(ends)} periods of {len(so_far):,} figures each, but at most {_MOST_VALUES:,}"
                f" are kept. Give a period of {shortest_period(scenario):g} or more."
            )
        gains = {name: values - before.get(name, 0.0) for name, values in so_far.items()}
        gains = {name: np.where(gain > _ROUNDING * so_far[name], gain, 0.0) for name, gain in gains.items()}
        periods.append({name: gain / (end - start) if name in AVAILABILITIES else gain for name, gain in gains.items()})
        start, before = end, so_far
    return PeriodSums.of(periods)


def shortest_period(scenario: Scenario) -> float:
    """The shortest period that is accepted, rounded up so that it still is when it has been printed."""
    horizon = float(scenario.run.horizon)
    plan = Plan(scenario.with_values({"run.horizon": max(horizon * 1e-9, 1e-100)}))
    figures = len(_reported(plan, quantities(plan, simulate("event_loop", plan, 0, range(1)).totals)))
    return rounded_up(horizon / min(MOST_PERIODS, max(_MOST_VALUES // figures, 1)), 6)


def _reported(plan: Plan, found: Totals) -> Totals:
    """The totals to report by period. `value_lost` is left out: it is not a payment, and a replacement lowers it."""
    causes = {name.replace("/", ".", 1): values for name, values in found.items() if name.startswith("cost/")}
    causes.pop("cost.value_lost", None)
    zero, scenario = np.zeros(len(found["length"])), plan.scenario
    counts = ("failures", "maintenances", "replacements", "inspections", "spare_demands", "system_stops")
    totals = {"cost": sum(causes.values(), zero), **causes, **{name: found[name] for name in counts if name in found}}
    totals |= {f"part.{part.name}.used": found[f"part.{part.name}/claims"] for part in scenario.part}
    crews = {f"crew.{crew.name}.work": found[f"crew.{crew.name}/work"] for crew in scenario.crew}
    if crews or scenario.fleet.crews:
        totals["crew_time"] = sum(crews.values(), found.get("crew_busy", zero) * (scenario.fleet.crews or 0))
    totals |= crews
    totals["availability"] = found.get("downtime", zero) / plan.units
    if "system_downtime" in found:
        totals["system_availability"] = found["system_downtime"]
    return totals
