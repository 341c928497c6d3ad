"""What `update` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.analytic.park_jun import Belief, IncompletePM
from pmsim.analytic.search import Optimum
from pmsim.fitting.bayes import summarise
from pmsim.fitting.parameter import Parameter
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.logs.log import Log
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    """A prior updated with a log, and the best policy before and after the update."""

    log: Log
    prior: Belief
    belief: Belief
    """The posterior distribution of the intensity's parameters."""
    costs: IncompletePM
    before: Optimum
    """The best policy under the prior."""
    after: Optimum
    """The best policy under the posterior."""
    scenario: Scenario
    """The given scenario with the posterior as its prior, and with the new best policy."""
    notes: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, Parameter]:
        return summarise(self.belief)

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        save(self.scenario, path, f"Updated with {self.log.source}. {self.conclusion}")

    def rows(self) -> list[dict[str, Any]]:
        return [{"parameter": name, **vars(parameter)} for name, parameter in self.parameters.items()]

    def _data(self) -> dict[str, Any]:
        facts = {
            "parameters": self.parameters,
            "posterior": self.belief,
            "prior_policy": self.before,
            "policy": self.after,
        }
        return self.log.summary() | facts | {"notes": self.notes}
