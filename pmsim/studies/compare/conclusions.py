"""The answer of `compare`, in words."""

from __future__ import annotations

from pmsim.results.numbers import listed, percent, plus_minus, with_interval
from pmsim.studies.compare.result import Comparison


def conclusion(result: Comparison) -> list[str]:
    return [*_verdict(result), *result.warnings]


def _verdict(result: Comparison) -> list[str]:
    (leader, metrics), nearest = next(iter(result.ranking.items())), result.differences[0]
    own = metrics[result.metric]
    if result.best:
        share = f", or {percent(abs(nearest.difference.mean / own.mean), 2)}" if own.mean else ""
        return [
            f"'{leader}' is the best policy, with {result.metric} {with_interval(own)}.",
            f"The next, '{nearest.worse}', differs by {plus_minus(nearest.difference).lstrip('-')}{share}.",
        ]
    names = [f"'{name}'" for name in result.contenders]
    advice = "More replications may part them." if nearest.difference.mean else "They gave the same result."
    return [
        f"Too close to call between {listed(names)}.",
        f"'{leader}' leads with {result.metric} {with_interval(own)}, by"
        f" {plus_minus(nearest.difference).lstrip('-')}. {advice}",
    ]
