"""The equipment on which a large plant's stress test spends its time."""

from pmsim.model.scenario import Scenario, sections_of
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Runner

MOST_DOUBTED = 6
_GLANCE = 200


def spared_equipment(scenario: Scenario, runner: Runner) -> tuple[str, ...]:
    """The beginnings of the paths of all but the equipment that costs most, itself and through the system."""
    starts = list(sections_of(scenario))
    if len(starts) <= MOST_DOUBTED:
        return ()
    (sample,) = runner.run([Request((scenario,), runner.seed, min(_GLANCE, runner.replications), rare_below=0)])
    estimates = sample.estimates()

    def weight(start: str) -> tuple[float, float]:
        own = estimates.of_equipment(start)
        return own["cost"].mean + own["system_cost"].mean, own["failures"].mean

    return tuple(sorted(starts, key=weight, reverse=True)[MOST_DOUBTED:])
