"""Advice from a ranking of scenarios, of which the first is the policy as given."""

from collections.abc import Sequence

from pmsim.model.scenario import Scenario
from pmsim.phrases import some_of
from pmsim.report.plain_names import task_name
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import Advice, advise, on_fresh_numbers, run_pair
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.evaluation.unpriced_failures import loosened_tasks, unpriced_failures


def advise_among(given: Scenario, objective: Estimate, better: Sequence[Scenario], evaluator: Evaluator) -> Advice:
    """Propose the first of the `better` scenarios that loosens no held task and does no other harm.

    `objective` is that of the given one.
    """
    metric, kept = evaluator.metrics[0], None
    unpriced = unpriced_failures(given, metric)
    for rival in better:
        if loosened_tasks(given, rival, unpriced):
            continue
        advice = advise(run_pair(given, rival, on_fresh_numbers(evaluator)), unpriced=unpriced)
        assert advice, "without constraints, either scenario will do"
        if not (advice.rejected and advice.rejected.harm):
            return advice
        kept = kept or advice
    return kept or Advice.to_keep(given, metric, {metric: objective}, unpriced)


def uncounted_harm(ranked: Sequence[Scenario], metric: str) -> list[str]:
    """A warning for each scenario that may rank above another only by doing less about an unpriced hidden failure."""
    warnings = []
    for place, scenario in enumerate(ranked):
        for other in ranked[place + 1 :]:
            if tasks := loosened_tasks(other, scenario, unpriced_failures(other, metric, beside=scenario)):
                warnings.append(
                    f"Beware: '{scenario.name}' ranks above '{other.name}', but loosens or drops its"
                    f" {some_of([task_name(path) for path in tasks])}. A hidden failure can then lie undetected for"
                    " longer, and the ranking puts no price on that."
                )
                break
    return warnings
