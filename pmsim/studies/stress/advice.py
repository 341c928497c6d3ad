"""What to do, what that saves and how sure it is, after a stress test."""

from pmsim.report.document import AdviceText
from pmsim.report.plain_names import plain_name
from pmsim.report.policy import changes_text, plan_table, tasks_in_words
from pmsim.results.numbers import chance, mean_of, number, some_of, with_interval
from pmsim.studies.shared.advice_text import gain_error, gain_text, is_more_than_noise, metric_words, see_warnings
from pmsim.studies.shared.footing import availability_title, ignores_safety
from pmsim.studies.stress.conclusions import assumed_doubt, share_of
from pmsim.studies.stress.result import Preference, StressTest
from pmsim.studies.stress.uncertainty import Uncertainty


def advice(result: StressTest) -> AdviceText | None:
    """There is none from a test that was interrupted."""
    spread, preference = result.uncertainty, result.preference
    if result.partial or not spread:
        return None
    doubts = [*assumed_doubt(result), *_worth_measuring(result, spread), *see_warnings(result.warnings)]
    if not preference:
        return _without_a_rival(result, spread, doubts)
    new, old = tasks_in_words(preference.policy), tasks_in_words(preference.instead_of)
    share = chance(spread.outlooks[preference.policy.name].best_share)
    sureness = [gain_error(preference.saving), f"With the inputs in doubt, it is the best policy in {share} of cases."]
    return AdviceText(
        _action(result, spread, preference, changes_text(new, old)),
        _saving(result, preference),
        " ".join([*sureness, *doubts]),
        plan_table(new, old, preference.instead_of.name),
    )


def _action(result: StressTest, spread: Uncertainty, preference: Preference, changes: str) -> str:
    name, other = preference.policy.name, preference.instead_of.name
    if ignores_safety(preference.policy, [result.metric]):
        return (
            f"Do not choose by this test alone. It prefers '{name}' to '{other}', but counts no harm from a failure on"
            " demand. Check that against your limit first."
        )
    details = f": {changes}." if changes else "."
    saves = preference.saving.mean > 0 and is_more_than_noise(preference.saving, preference.objectives[0])
    if not (saves or spread.outlooks[name].best_share.low > 0.5):
        return f"There is no clear choice between '{name}' and '{other}'. The first loses less if the inputs are wrong."
    if len(result.scenarios) > 1:
        return f"Choose '{name}'{details}"
    if name == result.scenarios[0].name:
        return "Keep this policy. The re-optimised one can lose more if the inputs are wrong."
    return f"Change to {changes or 'the re-optimised settings'}. They were chosen with no limit on availability."


def _saving(result: StressTest, preference: Preference) -> str:
    saving, (after, before) = preference.saving, preference.objectives
    other, words = preference.instead_of.name, metric_words(result.metric, preference.policy)
    if not is_more_than_noise(saving, after):
        text = f"Nothing clear against '{other}', if the inputs are right: {words} is {with_interval(after)}."
    else:
        text = f"Against '{other}' it {gain_text(result.metric, preference.policy, saving, before, after)}."
    mine, theirs = preference.availabilities
    if min(mine.mean, theirs.mean) < 1:
        text += f" The {availability_title(result.scenarios)} is {mean_of(mine)}, against {mean_of(theirs)}."
    return text


def _without_a_rival(result: StressTest, spread: Uncertainty, doubts: list[str]) -> AdviceText:
    scenario = result.scenarios[0]
    outcome = f"As it is, {metric_words(result.metric, scenario)} is {with_interval(result.base.objective)}."
    low, high = (number(spread.outlooks[scenario.name].quantiles[level].mean, 3) for level in (0.05, 0.95))
    sureness = [f"With the inputs in doubt, that lies between {low} and {high} in nine cases of ten."]
    world = result.most_regretted
    if world and world.regret:
        regret = share_of(world.regret, world.objective)
        sureness.append(f"With one thing wrong at a time, the most that other settings were found to save is {regret}.")
    if result.base.regret is None:
        action = "This test does not say: it had no other policy to try. Give it a rival scenario."
        return AdviceText(action, f"Not known. {outcome}", " ".join([*sureness, *doubts]))
    saving = f"Nothing: no other setting that was tried is clearly better. {outcome}"
    return AdviceText("Keep this policy.", saving, " ".join([*sureness, *doubts]))


def _worth_measuring(result: StressTest, spread: Uncertainty) -> list[str]:
    """Between two policies, that is the input that divides them, which need not be the one that moves the cost most."""
    paths = spread.contested if len(spread.outlooks) == 2 else [low.name for low, _ in result.tornado]
    threats = [plain_name(path) for path in paths[:1]]
    threats += [result.worst_model.name] if result.worst_model else []
    return [f"Most worth checking: {some_of(threats)}."] if threats else []
