"""Limits the stress test of a large plant to its most costly equipment."""

from pmsim.model.scenario import Scenario, sections_of
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Runner

MOST_EQUIPMENT = 6
_PILOT_REPLICATIONS = 200


def minor_equipment(scenario: Scenario, runner: Runner) -> tuple[str, ...]:
    """The path prefixes of all but the six equipment types that cost most, directly and through the system."""
    prefixes = list(sections_of(scenario))
    if len(prefixes) <= MOST_EQUIPMENT:
        return ()
    (sample,) = runner.run(
        [Request((scenario,), runner.seed, min(_PILOT_REPLICATIONS, runner.replications), rare_below=0)]
    )
    estimates = sample.estimates()

    def weight(prefix: str) -> tuple[float, float]:
        own = estimates.of_equipment(prefix)
        cost, caused, failures = (own[estimates.name_for(name)].mean for name in ("cost", "system_cost", "failures"))
        return cost + caused, failures

    return tuple(sorted(prefixes, key=weight, reverse=True)[MOST_EQUIPMENT:])
