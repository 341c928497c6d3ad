"""The answer of `stress`, in words."""

from __future__ import annotations

from pmsim.report.document import settings_text, short_path
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import number, percent, plus_minus, with_interval
from pmsim.studies.stress.result import StressTest


def share_of(part: Estimate, whole: Estimate, *, signed: bool = False) -> str:
    if not whole.mean:
        return plus_minus(part)
    half = f" ± {50 * (part.high - part.low) / whole.mean:.1f}" if part.se else ""
    return f"{round(100 * part.mean / whole.mean, 1) + 0.0:{'+' * signed}.1f}{half}%"


def conclusion(result: StressTest) -> list[str]:
    base, metric, spread = result.base, result.metric, result.uncertainty
    sentences = [f"As given, {metric} is {with_interval(base.objective)}."]
    if spread:
        own = next(iter(spread.outlooks.values()))
        low, high = (number(own.quantiles[level].mean, 3) for level in (0.05, 0.95))
        sentences[0] += f" With all inputs in doubt, it lies between {low} and {high} in nine worlds of ten."
        chance = own.over_budget or own.expected_over_budget
        sentences.append(f"The chance of passing a budget of {number(spread.budget, 4)} is {percent(chance.mean, 2)}.")
        if own.below_availability:
            sentences[-1] += (
                f" That of an availability under {number(spread.availability, 4)} is"
                f" {percent(own.below_availability.mean, 2)}."
            )
    if result.tornado:
        sentences.append(f"The input that matters most is {short_path(result.tornado[0][0].name)}.")
    if result.wrong_models and (worst := max(result.wrong_models, key=lambda world: world.change.mean)).change.low > 0:
        sentences[-1] += (
            f" The worst wrong model is '{worst.name}', at {share_of(worst.change, base.objective, signed=True)}."
        )
    worlds = [
        world
        for world in (*(w for pair in result.tornado for w in pair), *result.wrong_models)
        if world.regret and world.objective.mean
    ]
    if worlds:
        sorry = max(worlds, key=lambda world: world.regret.mean / world.objective.mean if world.regret else 0)
        assert sorry.regret
        where = f"'{sorry.name}'" if sorry.value is None else f"{short_path(sorry.name)} = {number(sorry.value, 4)}"
        sentences.append(f"The greatest regret found is {share_of(sorry.regret, sorry.objective)}, under {where}.")
    if base.regret and base.reoptimised and base.regret.low > 1e-4 * base.objective.mean:
        sentences.append(
            f"Even as given, {settings_text(base.reoptimised)} would save {share_of(base.regret, base.objective)}."
        )
    if spread and len(spread.outlooks) > 1:
        robust = spread.outlooks[spread.most_robust]
        sentences.append(
            f"The most robust policy is '{spread.most_robust}', which is best in"
            f" {percent(robust.best_share.mean, 2)} of worlds."
        )
    if flips := [each for each in result.break_evens if each.value]:
        named = " or ".join(
            f"{short_path(each.path)} = {number(each.value.mean, 3)}" for each in flips[:2] if each.value
        )
        sentences.append(f"'{result.scenarios[0].name}' and '{result.rival}' change places at {named}.")
    return sentences
