"""The costs of policies on common random numbers, with errors from batch means and not from pmsim's own intervals."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import t as student

import pmsim
from validation.audit import runs
from validation.audit.cases import Case
from validation.audit.draft import Table

BATCHES = (4, 8, 16, 32)
"""A comparison looks at its result after so many batches, and stops when it is clear."""
_PILOT, _FEWEST, _MOST = 500, 300, 2000
_RELATIVE_ERROR = 0.0075


@dataclass(frozen=True)
class Excess:
    """The share by which one policy is dearer than another."""

    share: float
    se: float
    batches: int

    def margin(self, tail: float = 0.025) -> float:
        return float(student.isf(tail, self.batches - 1)) * self.se if self.se else 0.0

    def __str__(self) -> str:
        return f"{self.share:.1%} ± {self.margin():.1%}"


class Costs:
    """Runs the policies of one case. A run has enough replications for a standard error of about 0.75%."""

    def __init__(self, case: Case) -> None:
        self._case, self._metric = case, runs.cost_metric(case.tables)
        self._known: dict[tuple[str, str, int], float] = {}
        tables, seed = runs.without_pfd_sampling(case.tables), case.seed("pilot")
        plain, conditional = (
            runs.simulate(tables, _PILOT, seed, estimator)[self._metric] for estimator in ("plain", "conditional")
        )
        # Beside a rare, costly failure, plain means could not tell a difference of 2%.
        self._estimator, pilot = ("conditional", conditional) if conditional.se < plain.se / 2 else ("plain", plain)
        needed = _PILOT * (pilot.se / pilot.mean / _RELATIVE_ERROR) ** 2
        self.replications = round(min(max(needed, _FEWEST), _MOST))

    def of(self, tables: Table, purpose: str, replications: int) -> float:
        """A policy's mean cost. All policies meet the same random numbers for one purpose."""
        key = _canonical(tables), purpose, replications
        if key not in self._known:
            plain, seed = runs.without_pfd_sampling(tables), self._case.seed(purpose)
            self._known[key] = runs.simulate(plain, replications, seed, self._estimator)[self._metric].mean
        return self._known[key]

    def excess(self, policy: Table, base: Table, is_clear: Callable[[Excess], bool]) -> Excess:
        """How much dearer `policy` is than `base`, on random numbers that no search has used."""
        if _canonical(policy) == _canonical(base):
            return Excess(0.0, 0.0, 0)
        for count in BATCHES:
            ours, theirs = (
                np.array([self.of(tables, f"batch {batch}", self.replications) for batch in range(count)])
                for tables in (policy, base)
            )
            ratio = ours.mean() / theirs.mean()
            se = (ours - ratio * theirs).std(ddof=1) / math.sqrt(count) / theirs.mean()
            found = Excess(float(ratio - 1), float(se), count)
            if is_clear(found):
                break
        return found


def _canonical(tables: Table) -> str:
    """The same text for scenarios that differ only in their names, seeds and spelling."""
    plain = tables | {"name": "policy", "run": {"horizon": tables["run"]["horizon"]}}
    return json.dumps(pmsim.Scenario.from_dict(plain).to_dict(), sort_keys=True)
