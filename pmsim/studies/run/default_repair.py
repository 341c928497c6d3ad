"""A note for a life distribution whose repair is minimal only by default: the failures under perfect repair."""

from pmsim.errors import InputError
from pmsim.model.long_run import is_long_run
from pmsim.model.remarks import minimal_by_default
from pmsim.model.scenario import Scenario
from pmsim.report.document import over
from pmsim.results.numbers import plus_minus
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.comparability import reported

_SECONDS = 0.05
_FEWEST, _MOST = 10, 2000


def failures_if_perfect(scenario: Scenario, sample: Sample, runner: Runner) -> list[str]:
    """A note, if one is needed, that compares the failures in `sample` with a short run under perfect repair."""
    paths = minimal_by_default(scenario)
    if not paths:
        return []
    try:
        perfect = scenario.with_values({f"{path}.effect": "perfect" for path in paths})
        count = min(max(runner.affordable(perfect, _SECONDS), _FEWEST), _MOST, sample.count)
        (other,) = runner.run([Request((perfect,), runner.seed, count, rare_below=0, pfd=False)])
    except InputError:
        # For example, a cycle may never end once repairs are perfect.
        return []
    span = over(scenario) if is_long_run(scenario) else "in all"
    would_be, are = (plus_minus(each.estimates().estimate(reported("failures", scenario))) for each in (other, sample))
    return [f"With perfect repair in place of minimal, there would be {would_be} failures {span}, and not {are}."]
