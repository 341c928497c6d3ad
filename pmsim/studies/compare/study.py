"""Rank policies on common random numbers."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from pmsim.errors import InputError, Interrupted
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import CONFIDENCE, Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER, check_metric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.runner import Options, Runner, Stopped
from pmsim.studies.run.study import cautions, main_metric
from pmsim.studies.shared.judge import contrast

if TYPE_CHECKING:
    from pmsim.report.document import Document

MOST_POLICIES = 20


@dataclass(frozen=True)
class Difference:
    """The metric of the policy ranked `worse` less that of the one ranked `better`."""

    better: str
    worse: str
    difference: Estimate
    """Its interval is widened so that all the pairs' intervals hold together 95 times in 100."""
    pairing_gain: float
    """How many times the replications independent runs would need for the same error."""

    @property
    def too_close_to_call(self) -> bool:
        return not (self.difference.low > 0 or self.difference.high < 0)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    scenarios: tuple[Scenario, ...]
    metric: str
    seed: int
    replications: int
    engine: str
    ranking: dict[str, dict[str, Estimate]]
    """Each policy's metrics, the best policy first."""
    differences: tuple[Difference, ...]
    notes: tuple[str, ...]

    @property
    def contenders(self) -> list[str]:
        """The leader, and every policy that cannot be told from it."""
        leader = next(iter(self.ranking))
        return [leader, *(pair.worse for pair in self.differences if pair.better == leader and pair.too_close_to_call)]

    @property
    def best(self) -> str | None:
        """The best policy's name, or `None` if it is too close to call."""
        return self.contenders[0] if len(self.contenders) == 1 else None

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
            for key in ("metric", "seed", "replications", "engine", "best", "contenders", "notes")
        }
        return {**facts, "ranking": ranking, "differences": differences}

    def _document(self) -> Document:
        from pmsim.studies.compare.page import document

        return document(self)


def common_metric(scenarios: Sequence[Scenario]) -> str:
    """The metric on which policies can be set side by side: a rate, unless they cover the same time."""
    if len(units := {scenario.time_unit for scenario in scenarios} - {""}) > 1:
        raise InputError(
            f"time_unit: differs between the scenarios ({', '.join(sorted(units))}). Put them in one unit."
        )
    if all(main_metric(scenario) == "failures" for scenario in scenarios):
        return "failures"
    horizons = {scenario.run.horizon for scenario in scenarios}
    return "cost" if len(horizons) == 1 and horizons != {"cycle"} else "cost_rate"


def compare(
    scenarios: Sequence[Scenario | PathLike], *, metric: str | None = None, **options: Unpack[Options]
) -> Comparison:
    """Run the scenarios side by side, with the first one's seed and replications, and rank them by `metric`."""
    policies = tuple(as_scenarios(scenarios))
    if not 2 <= len(policies) <= MOST_POLICIES:
        raise InputError(f"scenarios: there are {len(policies)}, but a comparison takes from 2 to {MOST_POLICIES}.")
    fair = common_metric(policies)
    chosen = check_metric(metric or fair, "metric")
    notes = []
    if len({(policy.run.horizon, policy.fleet.units) for policy in policies}) > 1:
        notes.append("The scenarios differ in their horizon or their number of units, and not only in policy.")
    with Runner(policies, options, "compare") as runner:
        try:
            (sample,) = runner.run([Request(policies, runner.seed, runner.replications)])
        except Stopped as stop:
            notes.append("Interrupted: this is a partial result.")
            raise Interrupted(
                (found := stop.samples[0]) and _ranked(policies, chosen, runner.seed, found, notes)
            ) from None
    return _ranked(policies, chosen, runner.seed, sample, notes + runner.notes)


def _ranked(policies: tuple[Scenario, ...], metric: str, seed: int, sample: Sample, notes: list[str]) -> Comparison:
    readings = [sample.reading(position) for position in range(len(policies))]
    order = sorted(
        range(len(policies)), key=lambda n: readings[n].estimate(metric).mean, reverse=metric in HIGHER_IS_BETTER
    )
    pairs = list(itertools.combinations(order, 2))
    differences = []
    for better, worse in pairs:
        found = contrast(sample, worse, better, metric, tail=(1 - CONFIDENCE) / 2 / len(pairs))
        apart, paired = found.first.se**2 + found.second.se**2, found.difference.se**2
        gain = apart / paired if paired else 1.0
        differences.append(Difference(policies[better].name, policies[worse].name, found.difference, gain))
    notes += [f"{policy.name}: {note}" for n, policy in enumerate(policies) for note in cautions(policy, sample, n)]
    ranking = {policies[position].name: readings[position].all() for position in order}
    return Comparison(policies, metric, seed, sample.count, sample.engine, ranking, tuple(differences), tuple(notes))
