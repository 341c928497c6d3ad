"""Monte Carlo simulation of maintenance policies, with an honest error on every estimate.

The names here, and the paper modules of `pmsim.analytic`, are the public interface. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pmsim.version import VERSION

__version__ = VERSION

_HOMES = {
    "errors": "InputError Interrupted",
    "fitting.adaptive": "adaptive_scenario",
    "studies.update.study": "update",
    "studies.fit.study": "fit",
    "logs.format": "LogFormat",
    "io.scenarios": "example load save schema",
    "model.failure.condition": "Defect Degradation",
    "model.costs": "Cost Costs Penalty Residual",
    "model.distributions": "DiscreteBeta Empirical Exponential Gamma Lognormal Normal Triangular Uniform Weibull",
    "model.policy.effects": (
        "AddedIntensity AgeReduction Ara BrownProschan Effect IntensityReduction Kijima1 Kijima2 MatchedHazard"
        " Minimal Perfect Scaled"
    ),
    "model.failure.mode": "Failure",
    "model.plant.fleet": "Fleet Spares",
    "model.failure.hazard_of": "HazardOf",
    "model.failure.intensities": "Constant Intensity Linear LogLinear Piecewise PowerLaw Sum",
    "model.policy.jobs": "Inspection Maintenance Major ProbabilityTable Repair Replacement",
    "model.plant.logistics": "Crew Part Shift",
    "model.plant.equipment": "Equipment Group Shock Standby System",
    "model.scenario": "Run Scenario",
    "model.policy.triggers": (
        "AfterFailures AtAge AtFailure AtIntensity AtReliability AtTimes Found Nth Periodic Trigger UnitState"
    ),
    "model.failure.wear": "Wear",
    "results.estimates": "Estimate",
    "studies.compare.study": "compare",
    "studies.optimize.study": "optimize",
    "studies.repair_time.study": "repair_time",
    "studies.run.result": "RunResult",
    "studies.run.study": "run",
    "studies.stress.study": "stress",
    "studies.sweep.study": "sweep",
    "studies.trace.study": "trace",
    "studies.validate.study": "validate",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

if TYPE_CHECKING:
    from pmsim.errors import InputError, Interrupted
    from pmsim.fitting.adaptive import adaptive_scenario
    from pmsim.io.scenarios import example, load, save, schema
    from pmsim.logs.format import LogFormat
    from pmsim.model.costs import Cost, Costs, Penalty, Residual
    from pmsim.model.distributions import (
        DiscreteBeta,
        Empirical,
        Exponential,
        Gamma,
        Lognormal,
        Normal,
        Triangular,
        Uniform,
        Weibull,
    )
    from pmsim.model.failure.condition import Defect, Degradation
    from pmsim.model.failure.hazard_of import HazardOf
    from pmsim.model.failure.intensities import Constant, Intensity, Linear, LogLinear, Piecewise, PowerLaw, Sum
    from pmsim.model.failure.mode import Failure
    from pmsim.model.failure.wear import Wear
    from pmsim.model.plant.equipment import Equipment, Group, Shock, Standby, System
    from pmsim.model.plant.fleet import Fleet, Spares
    from pmsim.model.plant.logistics import Crew, Part, Shift
    from pmsim.model.policy.effects import (
        AddedIntensity,
        AgeReduction,
        Ara,
        BrownProschan,
        Effect,
        IntensityReduction,
        Kijima1,
        Kijima2,
        MatchedHazard,
        Minimal,
        Perfect,
        Scaled,
    )
    from pmsim.model.policy.jobs import Inspection, Maintenance, Major, ProbabilityTable, Repair, Replacement
    from pmsim.model.policy.triggers import (
        AfterFailures,
        AtAge,
        AtFailure,
        AtIntensity,
        AtReliability,
        AtTimes,
        Found,
        Nth,
        Periodic,
        Trigger,
        UnitState,
    )
    from pmsim.model.scenario import Run, Scenario
    from pmsim.results.estimates import Estimate
    from pmsim.studies.compare.study import compare
    from pmsim.studies.fit.study import fit
    from pmsim.studies.optimize.study import optimize
    from pmsim.studies.repair_time.study import repair_time
    from pmsim.studies.run.result import RunResult
    from pmsim.studies.run.study import run
    from pmsim.studies.stress.study import stress
    from pmsim.studies.sweep.study import sweep
    from pmsim.studies.trace.study import trace
    from pmsim.studies.update.study import update
    from pmsim.studies.validate.study import validate
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'pmsim' has no attribute '{name}'")
        return getattr(import_module(f"pmsim.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "AddedIntensity",
    "AfterFailures",
    "AgeReduction",
    "Ara",
    "AtAge",
    "AtFailure",
    "AtIntensity",
    "AtReliability",
    "AtTimes",
    "BrownProschan",
    "Constant",
    "Cost",
    "Costs",
    "Crew",
    "Defect",
    "Degradation",
    "DiscreteBeta",
    "Effect",
    "Empirical",
    "Equipment",
    "Estimate",
    "Exponential",
    "Failure",
    "Fleet",
    "Found",
    "Gamma",
    "Group",
    "HazardOf",
    "InputError",
    "Inspection",
    "Intensity",
    "IntensityReduction",
    "Interrupted",
    "Kijima1",
    "Kijima2",
    "Linear",
    "LogFormat",
    "LogLinear",
    "Lognormal",
    "Maintenance",
    "Major",
    "MatchedHazard",
    "Minimal",
    "Normal",
    "Nth",
    "Part",
    "Penalty",
    "Perfect",
    "Periodic",
    "Piecewise",
    "PowerLaw",
    "ProbabilityTable",
    "Repair",
    "Replacement",
    "Residual",
    "Run",
    "RunResult",
    "Scaled",
    "Scenario",
    "Shift",
    "Shock",
    "Spares",
    "Standby",
    "Sum",
    "System",
    "Triangular",
    "Trigger",
    "Uniform",
    "UnitState",
    "Wear",
    "Weibull",
    "adaptive_scenario",
    "compare",
    "example",
    "fit",
    "load",
    "optimize",
    "repair_time",
    "run",
    "save",
    "schema",
    "stress",
    "sweep",
    "trace",
    "update",
    "validate",
]
