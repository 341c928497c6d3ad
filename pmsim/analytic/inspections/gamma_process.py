"""The time that a gamma process takes to reach its limit. It exceeds t just if the level at t is below the limit."""

from scipy.integrate import quad
from scipy.special import gammainc, gammaincc

from pmsim.analytic.assumptions import DoesNotApply, Solution, only_mode, require, require_no_system
from pmsim.analytic.job_means import mean_outage
from pmsim.analytic.numerics.quadrature import Array
from pmsim.model.failure.condition import Degradation
from pmsim.model.scenario import Scenario, uses_logistics


def survival(process: Degradation, times: Array) -> Array:
    result: Array = gammainc(process.shape_rate * times, process.rate * process.limit)
    return result


def mean_life(process: Degradation, cutoff: float) -> float:
    """The mean of the time to the limit, or of `cutoff` if that is less."""
    size = process.rate * process.limit
    low, high = max(size - 12 * size**0.5, 0.0), size + 12 * size**0.5 + 40
    low, high = (min(shape, process.shape_rate * cutoff) for shape in (low, high))
    return float(low + quad(lambda shape: gammainc(shape, size), low, high, full_output=True)[0]) / process.shape_rate


def solve(scenario: Scenario) -> Solution:
    """One life of a unit that degrades: its failure ends the cycle, or the unit is not replaced."""
    require_no_system(scenario)
    mode, horizon, units = only_mode(scenario), scenario.run.horizon, scenario.fleet.units
    if not isinstance(mode.degradation, Degradation) or mode.hidden:
        raise DoesNotApply("the failures do not come from degradation, or are hidden")
    require(not (scenario.tasks or scenario.fleet.spares or uses_logistics(scenario)), "there are tasks or logistics")
    if not (mode.major and mode.major.probability == 1 and (mode.major.then == "end" or horizon == "cycle")):
        raise DoesNotApply("a failure does not end the life")
    if isinstance(horizon, str):
        life = mean_life(mode.degradation, float("inf"))
        length = life + mean_outage(scenario, mode.major)
        return Solution({"length": length, "availability": life / length, "failures": 1.0}, 1e-7)
    process = mode.degradation
    lost = float(gammaincc(process.shape_rate * horizon, process.rate * process.limit))
    values = {"failures": units * lost, "major_failures": units * lost, "mission_success": 1 - lost, "length": horizon}
    return Solution(values | {"availability": mean_life(process, horizon) / horizon}, 1e-7)
