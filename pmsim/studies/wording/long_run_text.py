"""The sentences that say how a long-run estimate was made."""

from pmsim.model.scenario import Scenario
from pmsim.results.numbers import number
from pmsim.simulation.runner.long_run import method_for

_FEWEST_SCALES = 4


def long_run_method(scenario: Scenario) -> list[str]:
    """What pmsim simulated in order to find the long run. It is empty for any other horizon."""
    method, unit = method_for(scenario), f" {scenario.time_unit}" if scenario.time_unit else ""
    if not method.window:
        return ["Each new unit starts the same history, so a replication is one renewal cycle."] * method.is_long_run
    window, slowest = method.window, method.slowest
    dropped = number(window.warm_up, 4) + (f" to {number(window.warm_up + window.spread, 4)}" if window.spread else "")
    text = f"Each replication drops a warm-up of {dropped}{unit}, and averages over the next {number(window.length, 4)}"
    if not (slowest and slowest.time):
        return [f"{text}{unit}."]
    return [f"{text}{unit}. The slowest time scale is about {number(slowest.time, 2)}{unit}: that of {slowest.cause}."]


def short_warm_up_warning(scenario: Scenario) -> list[str]:
    """A warning if the user's own warm-up is short beside the slowest time scale."""
    slowest, warm_up = method_for(scenario).slowest, scenario.run.warm_up
    if warm_up is None or not slowest or warm_up >= _FEWEST_SCALES * slowest.time:
        return []
    return [
        f"run.warm_up is {number(warm_up)}, but {slowest.cause} has a time scale of about {number(slowest.time, 2)}. So"
        " the estimates may still show how the run started. Remove it, and pmsim chooses one."
    ]
