"""Writes the sentences of a comparison."""

from __future__ import annotations

from pmsim.phrases import listed
from pmsim.report.document import AdviceText
from pmsim.results.numbers import percent, plus_minus, with_interval
from pmsim.studies.compare.result import Comparison
from pmsim.studies.wording.advice_text import INPUTS_AS_GIVEN, advice_text, guessed_baseline_warning, see_warnings


def advice(result: Comparison) -> AdviceText | None:
    if not result.advice:
        return None
    sureness = [INPUTS_AS_GIVEN, *see_warnings(result.warnings)]
    if not result.advice.keeps_policy and result.advice.saving:
        sureness.insert(0, "The saving is from a second run, so it differs a little from the ranking's.")
    return advice_text(result.advice, names_scenarios=True, sureness=sureness)


def findings(result: Comparison) -> list[str]:
    """The sentences that follow the advice: the ranking and the warnings."""
    return [*_verdict(result), *result.warnings]


def _verdict(result: Comparison) -> list[str]:
    (leader, metrics), nearest = next(iter(result.ranking.items())), result.differences[0]
    own = metrics[result.metric]
    if result.best:
        runner_up = next(scenario for scenario in result.scenarios if scenario.name == nearest.worse)
        share = f", or {percent(abs(nearest.difference.mean / own.mean), 2)} of that" if own.mean else ""
        return [
            f"'{leader}' ranks first, with {result.metric} {with_interval(own)}.",
            f"In the same run the next, '{nearest.worse}', differs by"
            f" {plus_minus(nearest.difference).lstrip('-')}{share}.",
            *(guessed_baseline_warning(runner_up) if runner_up is not result.scenarios[0] else []),
        ]
    names = [f"'{name}'" for name in result.contenders]
    outlook = "More replications may separate them." if nearest.difference.mean else "They gave the same result."
    return [
        f"It is too close to call between {listed(names)}.",
        f"'{leader}' leads with {result.metric} {with_interval(own)}, by"
        f" {plus_minus(nearest.difference).lstrip('-')}. {outlook}",
    ]
