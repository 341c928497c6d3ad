"""Writes the advice of a stress test: what to do, what that saves, and how sure it is."""

from pmsim.phrases import some_of
from pmsim.report.document import AdviceText
from pmsim.report.plain_names import plain_name
from pmsim.results.numbers import chance, mean_of, number, percent, plus_minus
from pmsim.studies.evaluation.advice import Advice
from pmsim.studies.evaluation.comparability import availability_title, main_availability
from pmsim.studies.stress.conclusions import assumed_ranges_note, share_of
from pmsim.studies.stress.result import StressTest
from pmsim.studies.stress.uncertainty import Uncertainty
from pmsim.studies.wording.advice_text import (
    advice_text,
    guessed_baseline_warning,
    is_more_than_noise,
    metric_words,
    see_warnings,
)


def advice(result: StressTest) -> AdviceText | None:
    """The sentences of the advice, or `None` if the test was interrupted."""
    uncertainty, advised = result.uncertainty, result.advice
    if not (uncertainty and advised):
        return None
    caveats = [*assumed_ranges_note(result), *_worth_measuring(result, uncertainty), *see_warnings(result.warnings)]
    return advice_text(
        advised,
        names_scenarios=len(result.scenarios) > 1,
        saving=_why_kept(result, advised) if advised.keeps_policy else _availability(result, advised),
        sureness=[*_sureness(result, uncertainty, advised), *caveats],
    )


def _availability(result: StressTest, advised: Advice) -> list[str]:
    name = main_availability(result.scenarios)
    mine, theirs = advised.metrics[name], advised.given_metrics[name]
    if min(mine.mean, theirs.mean) >= 1:
        return []
    sentences = [f"The {availability_title(result.scenarios)} is {mean_of(mine)}, against {mean_of(theirs)}."]
    return (
        sentences
        if len(result.scenarios) > 1
        else [*sentences, "The settings were chosen with no constraint on availability."]
    )


def _why_kept(result: StressTest, advised: Advice) -> list[str]:
    preference = result.preference
    if not preference:
        if result.base.regret:
            return [] if result.can_be_bettered else ["No other setting that was tried is clearly better."]
        return [] if advised.unpriced else ["This test had no other policy to try. Give it an alternative scenario."]
    if preference.policy.name != advised.given.name:
        return []
    saving, (after, before), other = preference.saving, preference.objectives, preference.instead_of
    if not is_more_than_noise(saving, after):
        return [f"It is not clearly different from '{other.name}', and loses less if the inputs are wrong."]
    if saving.mean < 0:
        return [
            f"If the inputs are right, '{other.name}' saves {plus_minus(saving.negated())}, but it can lose more if"
            " they are wrong."
        ]
    # The pair ran on other random numbers than the figure just stated, so only its difference is given.
    share = f", or {percent(saving.mean / abs(before.mean), 2)}" if before.mean else ""
    gain = f"lowers {metric_words(result.metric, preference.policy)} by {plus_minus(saving)}{share}"
    return [f"Against '{other.name}' it {gain}.", *guessed_baseline_warning(other)]


def _sureness(result: StressTest, uncertainty: Uncertainty, advised: Advice) -> list[str]:
    if len(uncertainty.by_robustness) > 1:
        # With one scenario, the only other policy is that one re-optimised.
        outlook = uncertainty.outlooks.get(advised.scenario.name) or uncertainty.outlooks[uncertainty.most_robust]
        return [f"With the inputs uncertain, it is the best policy in {chance(outlook.best_share)} of cases."]
    low, high = (number(uncertainty.outlooks[advised.given.name].quantiles[level].mean, 3) for level in (0.05, 0.95))
    sentences = [f"With the inputs uncertain, that lies between {low} and {high} in 90% of cases."]
    case = result.most_regretted
    if case and case.regret:
        regret = share_of(case.regret, case.objective)
        sentences.append(
            f"With one thing wrong at a time, the most that other settings were found to save is {regret}."
        )
    return sentences


def _worth_measuring(result: StressTest, uncertainty: Uncertainty) -> list[str]:
    """A sentence that names the input and the wrong model that are most worth checking.

    With two policies, that is the input that most affects their difference. It need not be the one that most affects
    the cost.
    """
    paths = uncertainty.contested if len(uncertainty.by_robustness) == 2 else [low.name for low, _ in result.tornado]
    threats = [plain_name(path) for path in paths[:1]]
    threats += [result.worst_model.name] if result.worst_model else []
    return [f"It is most worthwhile to check {some_of(threats)}."] if threats else []
