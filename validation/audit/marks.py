"""The marks that pmsim must meet, and the figures and misses behind each."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from validation.audit import advice, coverage
from validation.audit.findings import Findings

LEAST_COVERAGE, MOST_ERRORS, LEAST_NEAR_BEST = 0.92, 6, 0.95
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Mark:
    requirement: str
    figure: str
    met: bool
    misses: tuple[str, ...]
    """The cases that count against it, which a mark that is a share may have and still be met."""


@dataclass(frozen=True)
class Coverage:
    """How many intervals cover their reference."""

    count: int
    share: float
    se: float
    """The standard error of the share. The intervals of one scenario go together, so each scenario is a cluster."""

    @classmethod
    def of(cls, checks: Sequence[coverage.Check]) -> "Coverage":
        if not checks:
            return cls(0, math.nan, math.nan)
        share = sum(check.covers for check in checks) / len(checks)
        clusters = grouped(checks, lambda check: str(check.scenario)).values()
        squares = sum(sum(check.covers - share for check in cluster) ** 2 for cluster in clusters)
        return cls(len(checks), share, math.sqrt(squares) / len(checks))

    def __str__(self) -> str:
        return f"{self.share:.1%} of {self.count:,}" if self.count else "none"


def grouped(items: Iterable[_Item], key: Callable[[_Item], str]) -> dict[str, list[_Item]]:
    groups: dict[str, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_estimator(findings: Findings) -> dict[str, list[coverage.Check]]:
    groups = grouped(findings.intervals, lambda check: check.estimator)
    return {
        name: groups[name]
        for name in (*coverage.ESTIMATORS, *coverage.OF_FUNCTION, coverage.LONG_RUN_ESTIMATOR)
        if name in groups
    }


def is_gross_miss(check: coverage.Check) -> bool:
    return not check.warned and not check.errors <= MOST_ERRORS


def _interval(check: coverage.Check) -> str:
    return (
        f"Scenario {check.scenario}, run {check.flags}: {check.metric} is {check.estimate} against {check.reference},"
        f" {check.errors:.1f} standard errors away{', with a warning' * check.warned}"
    )


def _study(check: advice.Check, text: str) -> str:
    return f"Scenario {check.scenario}, {check.command} {check.flags}: {text}"


def _never(requirement: str, misses: list[str], count: int) -> Mark:
    return Mark(requirement, f"{len(misses)} of {count:,}", not misses, tuple(misses))


def _of_coverage(findings: Findings) -> list[Mark]:
    marks = []
    for estimator, checks in by_estimator(findings).items():
        # An interval that is far too narrow makes its reference look weak, so the weak ones must count too.
        strong, every = Coverage.of([check for check in checks if not check.weak]), Coverage.of(checks)
        lower = strong if strong.share < every.share else every
        misses = sorted((check for check in checks if not check.covers), key=lambda check: -check.errors)
        requirement = f"`{estimator}` intervals cover, at least {LEAST_COVERAGE:.0%}"
        marks.append(Mark(requirement, str(lower), lower.share >= LEAST_COVERAGE, tuple(map(_interval, misses))))
    gross = [_interval(check) for check in findings.intervals if is_gross_miss(check)]
    requirement = f"No miss by more than {MOST_ERRORS} standard errors without a warning"
    return [*marks, _never(requirement, gross, len(findings.intervals))] if marks else []


def _of_advice(findings: Findings) -> list[Mark]:
    studies = findings.studies
    if not studies:
        return []
    dearer = [
        _study(check, f"{check.advised} is dearer than the given policy by {check.over_given}")
        for check in studies
        if check.is_dearer(len(studies))
    ]
    loosened = [_study(check, ", ".join(check.loosened)) for check in studies if check.loosened]
    guarded, searched = sum(bool(check.guards) for check in studies), [check for check in studies if check.over_best]
    far = [
        _study(check, f"{check.advised} is dearer than {check.best} by {check.over_best}")
        for check in searched
        if not check.is_near_best
    ]
    near = len(searched) - len(far)
    return [
        _never("No advice is dearer than the given policy", dearer, len(studies)),
        Mark(
            f"Advice is within {advice.NEAR_BEST:.0%} of a brute-force search, at least {LEAST_NEAR_BEST:.0%}",
            f"{near} of {len(searched)}",
            near >= LEAST_NEAR_BEST * len(searched),
            tuple(far),
        ),
        _never("No advice loosens a task that guards a hidden failure with no price", loosened, guarded),
    ]


def _of_invariance(findings: Findings) -> list[Mark]:
    changed = [
        f"Scenario {check.scenario}, {check.variant}, {check.subject}: {'; '.join(check.changes[:3])}"
        for check in findings.variants
        if check.changes
    ]
    requirement = "No conclusion changes with the order of the tables or the unit of time"
    return [_never(requirement, changed, len(findings.variants))] if findings.variants else []


def marks_of(findings: Findings) -> list[Mark]:
    errors = _never("No scenario ends in an error", findings.errors, findings.scenarios)
    return [*_of_coverage(findings), *_of_advice(findings), *_of_invariance(findings), errors]
