"""The totals in each period of the horizon, which the ledger keeps as the run passes."""

import numpy as np

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.periods import SHARES, PeriodSums
from pmsim.results.rounding import rounded_up
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.output.histories import Histories, Totals
from pmsim.simulation.output.quantities import quantities
from pmsim.simulation.plan.plan import Plan

MOST_PERIODS = 120
_MOST_VALUES = 20_000


def period_sums(plan: Plan, histories: Histories) -> PeriodSums:
    lengths = histories.by_period["length"]
    figures = _reported(plan, quantities(plan, histories.each_period()))
    if len(figures) * lengths.shape[1] > _MOST_VALUES:
        raise InputError(
            f"period: gives {lengths.shape[1]} periods of {len(figures):,} figures each, but at most {_MOST_VALUES:,}"
            f" are kept. Give a period of {shortest_period(plan.scenario):g} or more."
        )
    tables = {name: values.reshape(lengths.shape) for name, values in figures.items()}
    return PeriodSums.of({name: table / lengths if name in SHARES else table for name, table in tables.items()})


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
    for name in (f"crew.{crew.name}/{key}" for crew in scenario.crew if crew.call_out for key in ("calls", "on_site")):
        totals[".".join(name.rsplit("/", 1))] = found[name]
    totals["availability"] = found.get("downtime", zero) / plan.units
    if "system_downtime" in found:
        totals["system_availability"] = found["system_downtime"]
    if "production" in found:
        totals["production_availability"] = found["length"] - found["production"]
        totals["shortfall_share"] = found["shortfall_time"]
    return totals
