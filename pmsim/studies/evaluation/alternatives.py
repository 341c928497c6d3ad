"""Advice from a ranking of alternative scenarios, for `compare` and `stress`."""

from collections.abc import Sequence

from pmsim.model.scenario import Scenario
from pmsim.phrases import some_of
from pmsim.report.plain_names import task_name
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import Advice, advise, run_pair, with_fresh_seed
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.evaluation.unpriced_failures import loosened_tasks, unpriced_failures


def advise_among(given: Scenario, objective: Estimate, better: Sequence[Scenario], evaluator: Evaluator) -> Advice:
    """Propose the first of the `better` scenarios that keeps up the protection against unpriced hidden failures.

    `objective` is the estimate for the given scenario, which is reported if there is nothing to propose.
    """
    metric, kept = evaluator.metrics[0], None
    unpriced = unpriced_failures(given, metric)
    for alternative in better:
        if loosened_tasks(given, alternative, unpriced):
            continue
        advice = advise(run_pair(given, alternative, with_fresh_seed(evaluator)), unpriced=unpriced)
        assert advice, "without constraints, either scenario will do"
        if not (advice.rejected and advice.rejected.harm):
            return advice
        kept = kept or advice
    return kept or Advice.to_keep(given, metric, {metric: objective}, unpriced)


def loosened_task_warnings(ranked: Sequence[Scenario], metric: str) -> list[str]:
    """A warning for each scenario that outranks another while doing less about an unpriced hidden failure."""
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
