"""Constraints on a search, such as availability>=0.95."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pmsim.errors import InputError
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import METRICS, check_metric
from pmsim.studies.evaluation.comparability import CVAR


@dataclass(frozen=True)
class Constraint:
    """A lower or an upper limit on a metric. An estimate meets it only if its whole 95% interval does."""

    metric: str
    at_least: bool
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Constraint":
        found = re.fullmatch(r"\s*(\w+)\s*([<>])=?\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*(%?)\s*", text)
        if not found:
            raise InputError(
                f"constraint: '{text}' cannot be read. Write it as availability>=0.95, in quotes in a shell."
            )
        metric, limit = check_metric(found[1], "constraint", (CVAR,)), float(found[3]) / (100 if found[4] else 1)
        if metric in METRICS and METRICS[metric].dimension in ("share", "probability") and not 0 <= limit <= 1:
            start = f"{metric}{found[2]}="
            remedy = f"Write {start}{limit / 100:.12g} or {start}{limit:.12g}%."
            if found[4] or not 1 < limit <= 100:
                remedy = "Give a limit from 0 to 1, or from 0% to 100%."
            raise InputError(f"constraint: '{text}' is out of range, since {metric} lies between 0 and 1. {remedy}")
        return cls(metric, found[2] == ">", limit)

    def slack(self, value: float) -> float:
        """How far a value lies on the allowed side of the limit. It is negative if the value breaks the limit."""
        return value - self.limit if self.at_least else self.limit - value

    def bound(self, estimate: Estimate) -> float:
        """The less favourable end of an estimate's interval."""
        return estimate.low if self.at_least else estimate.high

    def shortfall(self, estimate: Estimate) -> float:
        """How far the less favourable end of the interval breaks the limit, as a share of the limit; else 0."""
        return max(-self.slack(self.bound(estimate)), 0.0) / (abs(self.limit) or 1.0)

    def may_hold(self, estimate: Estimate) -> bool:
        """Whether any part of the estimate's interval meets the limit."""
        return max(self.slack(estimate.low), self.slack(estimate.high)) >= 0

    def __str__(self) -> str:
        short = f"{self.limit:g}"
        limit = short if math.isclose(float(short), self.limit, rel_tol=1e-14) else f"{self.limit:.15g}"
        return f"{self.metric}{'>=' if self.at_least else '<='}{limit}"


def meets(constraints: Iterable[Constraint], scores: Mapping[str, Estimate]) -> bool:
    """Whether every constraint holds over the whole interval of its metric."""
    return all(limit.metric in scores and not limit.shortfall(scores[limit.metric]) for limit in constraints)
