"""Advice from a ranking of scenarios, of which the first is the policy as given."""

from collections.abc import Sequence

from pmsim.model.scenario import Scenario
from pmsim.report.plain_names import task_name
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import some_of
from pmsim.studies.shared.advice import Advice, advise, on_fresh_numbers, run_pair
from pmsim.studies.shared.judge import Judge
from pmsim.studies.shared.unpriced import loosened_tasks, unpriced_failures


def advise_among(given: Scenario, objective: Estimate, better: Sequence[Scenario], judge: Judge) -> Advice:
    """Propose the first of the `better` scenarios that loosens no held task. `objective` is that of the given one."""
    metric = judge.metrics[0]
    unpriced = unpriced_failures(given, metric)
    proposed = next((rival for rival in better if not loosened_tasks(given, rival, unpriced)), None)
    if proposed is None:
        return Advice.to_keep(given, metric, {metric: objective}, unpriced)
    advice = advise(run_pair(given, proposed, on_fresh_numbers(judge)), unpriced=unpriced)
    assert advice, "without constraints, either scenario will do"
    return advice


def uncounted_harm(ranked: Sequence[Scenario], metric: str) -> list[str]:
    """A warning for each scenario that may rank above another only by doing less about an unpriced hidden failure."""
    unpriced, warnings = [unpriced_failures(scenario, metric) for scenario in ranked], []
    for place, scenario in enumerate(ranked):
        for other, failures in zip(ranked[place + 1 :], unpriced[place + 1 :], strict=True):
            if tasks := loosened_tasks(other, scenario, failures):
                warnings.append(
                    f"Beware: '{scenario.name}' ranks above '{other.name}', but loosens or drops its"
                    f" {some_of([task_name(path) for path in tasks])}. A hidden failure can then lie undetected for"
                    " longer, and the ranking puts no price on that."
                )
                break
    return warnings
