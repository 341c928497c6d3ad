"""The result that `validate` returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.sample import Sample
from pmsim.studies.validate.verdicts import Check


@dataclass(frozen=True, repr=False, eq=False)
class Validation(Result):
    """The result of `validate`: the checks of one or more scenarios."""

    checks: tuple[Check, ...]
    unchecked: dict[str, dict[str, str]]
    """For each scenario that no closed form covers, the assumption of each form that fails."""
    false_alarm: float
    """An upper bound on the probability that any correct value is said to differ."""
    tolerance: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """The notes that are important enough to go in the conclusion."""
    _runs: tuple[tuple[Scenario, Sample], ...] = field(kw_only=True)
    _points: dict[str, dict[str, Any]] = field(default_factory=dict, kw_only=True)
    """If one scenario was varied, the values of each point, by the name that its checks have."""

    @property
    def passed(self) -> bool:
        """Whether no value differs. Some may be inconclusive."""
        return all(check.verdict != "differs" for check in self.checks)

    def rows(self) -> list[dict[str, Any]]:
        return [asdict(check) for check in self.checks]

    def _data(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in ("passed", "false_alarm", "tolerance", "unchecked", "notes")}
        return {"checks": self.rows(), **facts}
