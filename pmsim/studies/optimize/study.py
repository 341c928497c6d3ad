"""Choose the settings of a scenario that minimise its cost, or maximise its availability."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Unpack, get_args

from pmsim.analytic import assumptions
from pmsim.analytic.classics import AgeReplacement, PeriodicReplacement
from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER, check_metric
from pmsim.runner.runner import Options, Runner
from pmsim.studies.optimize.result import Optimization, Profile
from pmsim.studies.shared.best import find_best, variables_of
from pmsim.studies.shared.footing import main_metric
from pmsim.studies.shared.judge import CVAR, Judge, Method, Scores, accepted, other_seed, search_size
from pmsim.studies.shared.search import Constraint, Search, Setting

NEAR = 0.01
_SECONDS_PER_SETTING = 0.02


def optimize(
    scenario: Scenario | PathLike,
    vary: Mapping[str, Iterable[float]],
    *,
    metric: str | None = None,
    constraints: Sequence[str] = (),
    method: Method = "auto",
    **options: Unpack[Options],
) -> Optimization:
    """Find the best value, between its (low, high), of each path in `vary`.

    `metric` is any metric, or "cvar" for the mean of the worst 5% of costs; availabilities and mission success are
    maximised and the rest minimised. `constraints` are texts such as "availability>=0.95".
    """
    scenario = as_scenario(scenario)
    if method not in get_args(Method):
        raise InputError(f"method: {brief(method)} is not known. {suggestion(method, get_args(Method))}")
    variables = variables_of(scenario, vary)
    limits = [Constraint.parse(text) for text in ([constraints] if isinstance(constraints, str) else constraints)]
    objective = check_metric(metric or main_metric(scenario), "metric", (CVAR,))
    metrics = tuple(dict.fromkeys([objective, *(limit.metric for limit in limits)]))
    with Runner([scenario], options, ["optimize", variables, metrics, limits, method]) as runner:
        search = Search(scenario, variables, Judge(runner, metrics, method, 2, runner.seed), limits)
        size = search_size(search.scenario_at(search.own_setting()), runner, _SECONDS_PER_SETTING)
        runner.expect(20 * len(variables), 0.7)
        search = find_best(search.with_judge(replications=size))
        runner.expect(5 * len(variables) + 4, 1.0)
        best = _winner(search)
        profiles = tuple(_profile(search, best, axis) for axis in range(len(variables)))
        count = max(runner.replications, 2 if runner.replications_given else 4 * size)
        judge = replace(search.judge, replications=count, seed=other_seed(runner.seed, "final"))
        return _reported(search, best, profiles, judge)


def _winner(search: Search) -> Setting:
    """The best setting. By simulation, the leaders have a run-off with more replications."""
    if search.exact:
        return search.best
    finalists = sorted(search.losses, key=search.losses.__getitem__)[:6]
    run_off = search.with_judge(replications=4 * search.judge.replications)
    run_off.try_all(finalists)
    return run_off.best


def _profile(search: Search, best: Setting, axis: int) -> Profile:
    variable, ceiling = search.variables[axis], search.losses[best] + NEAR * abs(search.losses[best])
    settings = sorted({best, *search.line(best, axis, 65 if search.exact else 13)})

    def is_near(setting: Setting) -> bool:
        return setting == best or (search.try_all([setting])[0] <= ceiling and search.feasible(setting))

    search.try_all(settings)
    near = [index for index, setting in enumerate(settings) if is_near(setting)]
    ends = []
    for inner, outer in ((near[0], near[0] - 1), (near[-1], near[-1] + 1)):
        inside, outside = settings[inner], settings[min(max(outer, 0), len(settings) - 1)]
        for _ in range(14 if search.exact or variable.whole else 3):
            middle = search.moved(best, axis, (inside[axis] + outside[axis]) / 2)
            inside, outside = (middle, outside) if is_near(middle) else (inside, middle)
        ends.append(inside[axis])
    tried = sorted(
        s for s, scores in search.seen.items() if search.moved(best, axis, s[axis]) == s and isinstance(scores, dict)
    )
    scores = [scores[search.objective] for s in tried if isinstance(scores := search.seen[s], dict)]
    gaps = any(ends[0] < setting[axis] < ends[1] and not is_near(setting) for setting in tried)
    return Profile(
        variable,
        tuple(s[axis] for s in tried),
        tuple(scores),
        tuple(map(search.feasible, tried)),
        (ends[0], ends[1]),
        gaps,
    )


def _reported(search: Search, best: Setting, profiles: tuple[Profile, ...], judge: Judge) -> Optimization:
    objective, winner = search.objective, search.scenario_at(best)
    sign = -1 if objective in HIGHER_IS_BETTER else 1
    either = replace(judge, method="auto" if search.exact else "simulation")
    scores = accepted(replace(either, metrics=(*judge.metrics, "availability")).scores([winner])[0])
    either = replace(either, replications=min(judge.replications, 4 * search.judge.replications))
    (given,) = either.contrasts([(search.scenario, winner)[::sign]])  # type: ignore[list-item]
    change = None if isinstance(given, InputError) else given[objective]

    bare, idle, advantage = _without_maintenance(winner, scores[objective], either)
    feasible = all(_may_hold(limit, scores) for limit in search.constraints)
    idle_feasible = idle and all(
        limit.metric in idle and not limit.shortfall(idle[limit.metric]) for limit in search.constraints
    )
    # Maintenance must earn its keep: it loses a tie, or a difference within the noise.
    never = bool(
        idle_feasible
        and (not feasible or sign * advantage.mean <= 2 * advantage.se + 1e-9 * abs(scores[objective].mean))
    )

    notes = [
        f"{limit} is met only within the simulation's error."
        for limit in search.constraints
        if feasible and limit.shortfall(scores[limit.metric], 2)
    ]
    if refused := [outcome for outcome in search.seen.values() if isinstance(outcome, InputError)]:
        notes.append(f"{len(refused)} of the settings tried cannot be run, and were left out. For one: {refused[0]}")
    return Optimization(
        scenario=(bare if never and bare else winner).replace(name=f"{winner.name[:180]}, optimised", expected={}),
        best=search.values(best),
        metric=objective,
        objective=scores[objective],
        availability=scores["availability"],
        method="exact" if search.exact else "simulation",
        constraints={str(limit): scores[limit.metric] for limit in search.constraints},
        feasible=feasible,
        at_bound=tuple(
            v.path for v, value in zip(search.variables, best, strict=True) if not 1e-6 < v.share(value) < 1 - 1e-6
        ),
        no_maintenance=idle[objective] if idle else None,
        never_maintain=never,
        current=(change.first if sign > 0 else change.second) if change else None,
        saving=change.difference if change else None,
        profiles=profiles,
        evaluations=len(search.seen),
        seed=judge.runner.seed,
        replications=0 if search.exact else judge.replications,
        notes=(*notes, *judge.runner.notes),
    )


def _may_hold(limit: Constraint, scores: Scores) -> bool:
    return not limit.shortfall(scores[limit.metric], -2)


def _without_maintenance(
    winner: Scenario, score: Estimate, judge: Judge
) -> tuple[Scenario | None, Scores | None, Estimate]:
    """The scenario without its tasks, its scores, and its objective less the winner's."""
    nothing, objective = (None, None, Estimate.exact(0.0)), judge.metrics[0]
    if not winner.tasks:
        return nothing
    if winner.run.horizon != "cycle" or winner.has_majors:
        bare = winner.replace(maintenance=(), replacement=None)
        (found,) = judge.contrasts([(bare, winner)])
        return (
            nothing
            if isinstance(found, InputError)
            else (bare, {m: c.first for m, c in found.items()}, found[objective].difference)
        )
    # Without a replacement there is no cycle to simulate, but the cost rate has a limit.
    rate = _endless_cost_rate(winner) if objective == "cost_rate" else None
    if rate is None:
        return nothing
    return None, {objective: Estimate.exact(rate)}, replace(score, mean=rate - score.mean)


def _endless_cost_rate(scenario: Scenario) -> float | None:
    """The long-run cost rate of a unit that is only ever repaired, minimally or perfectly and at once."""
    total = 0.0
    for mode in scenario.modes:
        repair, intensity = mode.repair, mode.intensity
        simple = intensity.batchable and not mode.prior and not repair.modes and assumptions.cost_ignores_age(repair)
        if not simple or assumptions.takes_time(scenario, repair):
            return None
        costs = {"planned_cost": 1.0, "failure_cost": assumptions.mean_cost(repair) + assumptions.mean_penalty(repair)}
        if assumptions.changes_nothing(repair.effect):
            total += PeriodicReplacement(
                intensity=intensity, discount_rate=scenario.costs.discount_rate, **costs
            ).cost_rate(math.inf)
        elif assumptions.share_kept(repair.effect) == 0:
            total += AgeReplacement(intensity=intensity, discount_rate=scenario.costs.discount_rate, **costs).cost_rate(
                math.inf
            )
        else:
            return None
    return total
