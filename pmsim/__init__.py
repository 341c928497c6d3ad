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
    "model.condition": "Defect Degradation",
    "model.costs": "Cost Costs Penalty Residual",
    "model.distributions": "DiscreteBeta Empirical Exponential Gamma Lognormal Normal Triangular Uniform Weibull",
    "model.effects": (
        "AddedIntensity AgeReduction Ara BrownProschan Effect IntensityReduction Kijima1 Kijima2 MatchedHazard"
        " Minimal Perfect Scaled"
    ),
    "model.failure": "Failure",
    "model.fleet": "Fleet Spares",
    "model.hazard_of": "HazardOf",
    "model.intensities": "Constant Intensity Linear LogLinear Piecewise PowerLaw Sum",
    "model.jobs": "Inspection Maintenance Major ProbabilityTable Repair Replacement",
    "model.logistics": "Crew Part Shift",
    "model.plant": "Equipment Group Shock Standby System",
    "model.scenario": "Run Scenario",
    "model.triggers": (
        "AfterFailures AtAge AtFailure AtIntensity AtReliability AtTimes Found Nth Periodic Trigger UnitState"
    ),
    "model.wear": "Wear",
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
    from pmsim.model.condition import Defect, Degradation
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
    from pmsim.model.effects import (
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
    from pmsim.model.failure import Failure
    from pmsim.model.fleet import Fleet, Spares
    from pmsim.model.hazard_of import HazardOf
    from pmsim.model.intensities import Constant, Intensity, Linear, LogLinear, Piecewise, PowerLaw, Sum
    from pmsim.model.jobs import Inspection, Maintenance, Major, ProbabilityTable, Repair, Replacement
    from pmsim.model.logistics import Crew, Part, Shift
    from pmsim.model.plant import Equipment, Group, Shock, Standby, System
    from pmsim.model.scenario import Run, Scenario
    from pmsim.model.triggers import (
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
    from pmsim.model.wear import Wear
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
