"""Audit scenarios, each on its own, and gather what is found."""

import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from joblib import Parallel, delayed

from validation.audit import advice, coverage, invariance, long_run
from validation.audit.cases import draw

PARTS = ("coverage", "long_run", "advice", "invariance")


@dataclass
class Findings:
    """The checks of one or more scenarios."""

    scenarios: int = 0
    features: Counter[str] = field(default_factory=Counter)
    """How many of the scenarios have each layout and each feature."""
    intervals: list[coverage.Check] = field(default_factory=list)
    studies: list[advice.Check] = field(default_factory=list)
    variants: list[invariance.Check] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    """The processor time of each part."""

    def add(self, other: "Findings") -> None:
        self.scenarios += other.scenarios
        self.features += other.features
        self.intervals += other.intervals
        self.studies += other.studies
        self.variants += other.variants
        self.errors += other.errors
        for part, seconds in other.seconds.items():
            self.seconds[part] = self.seconds.get(part, 0.0) + seconds


def audit_scenario(seed: int, number: int, parts: Collection[str], *, asks_advice: bool, full_size: bool) -> Findings:
    case = draw(seed, number)
    found = Findings(1, Counter([case.layout, *case.features]))
    adviser = cache(lambda: advice.Adviser(case, full_size=full_size))

    @contextmanager
    def recorded(part: str) -> Iterator[None]:
        began = time.process_time()
        try:
            yield
        except Exception as error:
            # Every scenario is valid, so an error is a finding, and must not lose the others.
            found.errors.append(f"Scenario {number}, {part}: {type(error).__name__}: {error}")
        found.seconds[part] = time.process_time() - began

    if "coverage" in parts:
        with recorded("coverage"):
            found.intervals += coverage.check(case)
    if "long_run" in parts:
        with recorded("long_run"):
            found.intervals += long_run.check(case)
    if "advice" in parts and asks_advice:
        with recorded("advice"):
            found.studies += advice.check(adviser())
    if "invariance" in parts:
        with recorded("invariance"):
            found.variants += invariance.check_estimates(case)
            if asks_advice and number % invariance.ADVICE_EVERY == invariance.ADVICE_EVERY - 1:
                found.variants += invariance.check_advice(adviser())
    return found


def audit(
    seed: int,
    numbers: Sequence[int],
    parts: Collection[str] = PARTS,
    *,
    advised: int | None = None,
    jobs: int = -1,
    full_size: bool = False,
    progress: Callable[[Findings], None] | None = None,
) -> Findings:
    """Audit the scenarios with these numbers; with `advised`, ask for advice on only the first so many of them."""
    asked = set(numbers[:advised])
    work = (delayed(audit_scenario)(seed, n, parts, asks_advice=n in asked, full_size=full_size) for n in numbers)
    total = Findings()
    for found in Parallel(n_jobs=jobs, return_as="generator")(work):
        total.add(found)
        if progress:
            progress(total)
    return total
