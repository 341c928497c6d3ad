"""The result that `compare` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.io.output import PathLike
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import Advice, save_advice


@dataclass(frozen=True)
class Difference:
    """The metric of the policy that ranks `worse`, minus that of the policy that ranks `better`."""

    better: str
    worse: str
    difference: Estimate
    """The difference. Its interval is widened so that the intervals of all pairs hold jointly with 95% confidence."""
    pairing_gain: float
    """The factor by which independent runs would need more replications than common random numbers do."""

    @property
    def too_close_to_call(self) -> bool:
        return not (self.difference.low > 0 or self.difference.high < 0)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """A ranking of policies on common random numbers, with the difference in each pair and the advice."""

    scenarios: tuple[Scenario, ...]
    metric: str
    seed: int
    replications: int
    engine: str
    ranking: dict[str, dict[str, Estimate]]
    """Each policy's metrics, the best policy first."""
    differences: tuple[Difference, ...]
    notes: tuple[str, ...]
    conditioned: tuple[str, ...] = ()
    """The paths of the rare events that were counted at their conditional expectation."""
    warnings: tuple[str, ...] = ()
    """The notes that are important enough to appear in the conclusion."""
    advice: Advice | None = None
    """Whether to keep the first scenario, which is the policy as given. It is `None` after an interrupt."""

    @property
    def contenders(self) -> list[str]:
        """The name of the leader, and of every policy that does not clearly differ from it."""
        leader = next(iter(self.ranking))
        return [leader, *(pair.worse for pair in self.differences if pair.better == leader and pair.too_close_to_call)]

    @property
    def best(self) -> str | None:
        """The best policy's name, or `None` if it is too close to call."""
        return self.contenders[0] if len(self.contenders) == 1 else None

    def save(self, path: PathLike) -> None:
        """Write the advised scenario."""
        save_advice(self.advice, path, self.conclusion)

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"rank": rank, "scenario": name, "metric": self.metric, **metrics[self.metric].to_dict()}
            for rank, (name, metrics) in enumerate(self.ranking.items(), 1)
        ]

    def _data(self) -> dict[str, Any]:
        ranking = [
            {**row, "metrics": {n: e.to_dict() for n, e in self.ranking[row["scenario"]].items()}}
            for row in self.rows()
        ]
        differences = [
            {
                "better": pair.better,
                "worse": pair.worse,
                **pair.difference.to_dict(),
                "verdict": "too close to call" if pair.too_close_to_call else "clear",
                "pairing_gain": pair.pairing_gain,
            }
            for pair in self.differences
        ]
        facts = {
            key: getattr(self, key)
            for key in ("metric", "seed", "replications", "engine", "best", "contenders", "notes", "conditioned")
        }
        advice = self.advice and self.advice.to_dict()
        return {**facts, "ranking": ranking, "differences": differences, "advice": advice}
