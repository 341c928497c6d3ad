"""Reasons to doubt a study's intervals."""

from __future__ import annotations

from pmsim.model.scenario import Scenario
from pmsim.results.sample import Sample

_FEW = 30


def cautions(scenario: Scenario, sample: Sample, position: int = 0) -> list[str]:
    """Reasons to doubt the intervals themselves."""
    failures, majors = (
        round(sample.moments.mean(f"{position}/{name}") * sample.count) for name in ("failures", "major_failures")
    )
    if sample.count < _FEW:
        return ["With so few replications the errors are themselves uncertain, and one replication gives none."]
    if scenario.has_majors and majors < _FEW:
        return [
            f"Major failures were seen {majors} times, too few for the intervals of cost to allow for them. Run more"
            " replications. For their probability alone, the 'rare' estimator needs none to be seen."
        ]
    if failures < _FEW:
        return [
            f"Failures were seen {failures} times, too few for the intervals of cost to allow for them. Run more"
            " replications."
        ]
    return []
