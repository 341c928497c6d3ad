"""From data to policy: whether the bounds on a fitted interval cover, and what Bayesian learning is worth."""

import math
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import pmsim
from pmsim.analytic.park_jun import Belief
from pmsim.analytic.search import Optimum
from pmsim.analytic.tsai import Warranty
from pmsim.fitting.adaptive import Adaptive
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.optimal_interval import optimal_interval
from pmsim.logs.log import FAILURE, Log
from pmsim.results.numbers import percent, plus_minus
from validation import markdown
from validation.papers import park_jun, tsai

_UNITS, _WATCHED = 30, 21_888.0
SETTINGS = {
    "Table 2: perfect PM at a constant cost": tsai.TRANSFORMER,
    "Table 3: r = 0.9, c₁ = 0.0001, c₂ = 0.00015, W = 30,000": Warranty(
        shape=1.9,
        scale=24255.268,
        length=30_000,
        repair_cost=200,
        pm_cost=10,
        q=0.1,
        per_age_removed=1e-4,
        per_time=1.5e-4,
    ),
}


def _covered(truth: Warranty, seed: int, resamples: int) -> list[bool]:
    """Fit one simulated log, and say which intervals and bounds hold."""
    random = np.random.default_rng([1, seed])
    units = np.arange(_UNITS).repeat(random.poisson(truth.intensity.cumulative(_WATCHED), _UNITS))
    times = _WATCHED * random.random(len(units)) ** (1 / truth.shape)
    events = np.full(len(units), FAILURE, dtype=np.int8)
    log = Log(
        "", "h", units, times[np.lexsort((times, units))], events, np.zeros(_UNITS), np.full(_UNITS, _WATCHED), {}
    )
    found, best = (
        optimal_interval(truth, Likelihood(log, Model("power_law", "minimal", "perfect")), resamples, seed),
        truth.optimum(),
    )
    loss = (truth.cost(found.count, found.interval) - best.cost) / truth.length * (1 - 1e-9) - 1e-15
    inside = [
        low * (1 - 1e-9) <= best.interval <= high * (1 + 1e-9)
        for low, high in (found.delta_interval, found.bootstrap_interval)
    ]
    return [*inside, loss <= found.delta_loss, loss <= found.bootstrap_loss]


def coverage(*, quick: bool) -> tuple[list[str], str]:
    logs, resamples = (10, 40) if quick else (160, 80)
    rows, shares = [], []
    for name, truth in SETTINGS.items():
        fits = (delayed(_covered)(truth, seed, resamples) for seed in range(logs))
        shares.append(np.mean(Parallel(n_jobs=1 if quick else -1)(fits), axis=0))
        rows.append(
            [name, *(f"{share:.1%} ± {196 * math.sqrt(share * (1 - share) / logs):.1f}" for share in shares[-1])]
        )
    blocks = [
        "## Do the 95% intervals for the best PM interval cover?",
        f"For each setting, {logs} logs of {_UNITS} units watched for {_WATCHED:,.0f} h were simulated and"
        " fitted, each with a"
        f" bootstrap of {resamples}. The table gives how often the interval held the true best τ, and how"
        " often the bound"
        " was above the true loss. The delta method holds the number of PMs fixed, which is where most of"
        " the doubt lies.",
        markdown.table(["Setting", "τ, delta method", "τ, bootstrap", "Loss, bound (3.12)", "Loss, bootstrap"], rows),
    ]
    delta, bootstrap = (np.array(shares)[:, way::2] for way in (0, 1))
    return (
        blocks,
        f"the delta method covers {delta.min():.0%} to {delta.max():.0%} of the time and the bootstrap"
        f" {bootstrap.min():.0%} to {bootstrap.max():.0%}",
    )


class Clairvoyant(Adaptive):
    """The best policy for the replication's true parameters, which it reads off a new unit's intensity."""

    def policy(self, unit: pmsim.UnitState) -> Optimum:
        if "truth" not in unit.memory:
            first, second = unit.time_to_hazard(1), unit.time_to_hazard(math.e)
            shape = 1 / math.log(second / first)
            unit.memory["truth"] = self.costs.optimum(Belief.certain(coefficient=first**-shape, shape=shape))
        policy: Optimum = unit.memory["truth"]
        return policy


def learning(*, quick: bool) -> tuple[list[str], str]:
    horizon, count, prior = 150, 30 if quick else 600, pmsim.example("park_jun")
    adaptive = pmsim.adaptive_scenario(prior, horizon)
    seer = Clairvoyant(prior=park_jun.PRIOR, costs=park_jun.COSTS)
    knowing = {
        "name": "knowing the truth",
        "maintenance.pm.when": seer,
        "replacement.when": seer.replace(replaces=True),
    }
    fixed = prior.with_values({"name": "fixed prior policy", "run.horizon": horizon})
    compared = pmsim.compare([fixed, adaptive, adaptive.with_values(knowing)], metric="cost_rate", replications=count)
    rates = {name: metrics["cost_rate"] for name, metrics in compared.ranking.items()}
    saved, possible = (rates[fixed.name].mean - rates[name].mean for name in ("adaptive", "knowing the truth"))
    blocks = [
        "## What learning is worth",
        f"Park and Jun's example over a time of {horizon}, about twenty cycles, in {count} replications on"
        " common random"
        " numbers. Each replication draws its true parameters from the prior. ± gives a 95% interval.",
        markdown.table(["Policy", "Cost rate"], [[name, plus_minus(rate)] for name, rate in rates.items()]),
        markdown.table(
            ["Pair", "Difference"],
            [[f"{d.worse} − {d.better}", plus_minus(d.difference)] for d in compared.differences],
        ),
    ]
    return (
        blocks,
        f"adapting saves {percent(saved / rates[fixed.name].mean, 2)}, which is {percent(saved / possible, 2)} of what"
        " knowing the truth would",
    )


def data_to_policy(folder: Path, *, quick: bool) -> str:
    (first, covers), (second, saves) = coverage(quick=quick), learning(quick=quick)
    markdown.page(folder / "learning.md", "# From data to policy", *first, *second)
    return f"[From data to policy](learning.md): {covers}; {saves}."
