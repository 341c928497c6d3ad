"""Writes the findings of a stress test."""

from pmsim.model.stress import Stress
from pmsim.phrases import setting
from pmsim.report.document import settings_text
from pmsim.report.plain_names import plain_name
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import chance, mean_of, number, percent, plus_minus, with_interval
from pmsim.studies.evaluation.comparability import main_availability
from pmsim.studies.stress.result import StressTest
from pmsim.studies.stress.uncertainty import Uncertainty


def share_of(part: Estimate, whole: Estimate, *, signed: bool = False) -> str:
    """An estimate as a percentage of another, such as "11.5 ± 0.4%"."""
    if not whole.mean:
        return plus_minus(part)
    share = round(100 * part.mean / whole.mean, 1) + 0.0
    text = f"{share:+.1f}" if signed else f"{share:.1f}"
    return f"{text} ± {50 * (part.high - part.low) / whole.mean:.1f}%" if part.se else f"{text}%"


def budget_text(result: StressTest, uncertainty: Uncertainty) -> str:
    return number(uncertainty.budget, 12 if result.scenarios[0].stress.budget else 4)


def findings(result: StressTest) -> list[str]:
    """The paragraphs that follow the advice."""
    paragraphs = [_outlook(result), _chances(result), _largest_effects(result), _regrets(result), _ranking(result)]
    return [*(" ".join(sentences) for sentences in paragraphs if sentences), *result.warnings]


def _quoted(path: str) -> str:
    return f"'{plain_name(path)}'"


def _rounded(estimate: Estimate) -> str:
    return mean_of(estimate) if estimate.se else number(estimate.mean, 4)


def _outlook(result: StressTest) -> list[str]:
    sentences = [] if result.advice else [f"As given, {result.metric} is {with_interval(result.base.objective)}."]
    if result.uncertainty:
        quantiles = result.uncertainty.outlooks[result.scenarios[0].name].quantiles
        low, high = (number(quantiles[level].mean, 3) for level in (0.05, 0.95))
        subject = f"the given policy's {result.metric}" if result.advice else "it"
        which = "the listed" if result.scenarios[0].stress.only_listed else "all"
        sentences.append(f"With {which} inputs uncertain, {subject} lies between {low} and {high} in 90% of cases.")
    return sentences + assumed_ranges_note(result)


def assumed_ranges_note(result: StressTest) -> list[str]:
    """A sentence that says which inputs have a range that nobody gave, and how wide that range is."""
    assumed = sum(each.is_assumed for each in result.inputs)
    if not assumed:
        return []
    which = "each input" if assumed == len(result.inputs) else f"{assumed} of the {len(result.inputs)} inputs"
    change = percent(result.scenarios[0].stress.change)
    if result.scenarios[0].stress.change != Stress().change:
        return [f"The range of {which} is set by stress.change: ±{change}, and half that for a shape."]
    return [f"The range of {which} is pmsim's own assumption: ±{change}, and half that for a shape."]


def _chances(result: StressTest) -> list[str]:
    """Sentences on the chance of missing the targets that the scenario sets. Assumed targets stay in the table."""
    uncertainty, scenario, sentences = result.uncertainty, result.scenarios[0], []
    if not uncertainty:
        return []
    outlook, budget = uncertainty.outlooks[scenario.name], budget_text(result, uncertainty)
    if scenario.stress.budget and outlook.over_budget:
        sentences.append(f"The chance of exceeding a budget of {budget} is {chance(outlook.over_budget)}.")
    elif scenario.stress.budget:
        exceeding = chance(outlook.expected_over_budget)
        sentences.append(f"The chance that the expected {uncertainty.budget_metric} exceeds {budget} is {exceeding}.")
    if scenario.stress.availability and outlook.below_availability:
        which = "a long-run" if isinstance(scenario.run.horizon, str) else "an"
        if main_availability(result.scenarios) != "availability":
            which = "a system"
        target = setting(uncertainty.availability)
        sentences.append(f"The chance of {which} availability under {target} is {chance(outlook.below_availability)}.")
    return sentences


def _largest_effects(result: StressTest) -> list[str]:
    sentences = []
    if result.tornado:
        sentences.append(f"The input that matters most is {_quoted(result.tornado[0][0].name)}.")
    if worst := result.worst_model:
        change = share_of(worst.change, result.base.objective, signed=True)
        sentences.append(f"The worst wrong model is '{worst.name}', which changes the result by {change}.")
    return sentences


def _regrets(result: StressTest) -> list[str]:
    sentences, base, case = [], result.base, result.most_regretted
    if case and case.regret:
        where = f"'{case.name}'" if case.value is None else f"{_quoted(case.name)} = {number(case.value, 4)}"
        sentences.append(f"The greatest regret found is {share_of(case.regret, case.objective)}, under {where}.")
    is_advised = len(result.scenarios) == 1 and result.advice and not result.advice.keeps_policy
    if result.can_be_bettered and base.regret and base.reoptimised and not is_advised:
        saving = share_of(base.regret, base.objective)
        sentences.append(f"Even as given, {settings_text(base.reoptimised)} would save {saving}.")
    return sentences


def _ranking(result: StressTest) -> list[str]:
    sentences, uncertainty = [], result.uncertainty
    if uncertainty and len(uncertainty.by_robustness) > 1:
        share = chance(uncertainty.outlooks[uncertainty.most_robust].best_share)
        sentences.append(f"The most robust policy is '{uncertainty.most_robust}', which is best in {share} of cases.")
    flips = [f"{_quoted(each.path)} = {_rounded(each.value)}" for each in result.break_evens if each.value]
    if flips:
        sentences.append(
            f"'{result.scenarios[0].name}' and '{result.rival}' change places at {' or '.join(flips[:2])}."
        )
    return sentences
