"""Rank policies on common random numbers."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Unpack

from pmsim.errors import InputError, Interrupted
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import CONFIDENCE
from pmsim.results.metrics import HIGHER_IS_BETTER, check_metric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.runner import Options, Runner, Stopped
from pmsim.studies.compare.result import Comparison, Difference
from pmsim.studies.shared.cautions import cautions
from pmsim.studies.shared.footing import MOST_POLICIES, common_metric
from pmsim.studies.shared.judge import contrast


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
