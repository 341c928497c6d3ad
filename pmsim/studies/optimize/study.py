"""Choose the settings of a scenario that minimise its cost, or maximise its availability."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from pmsim.analytic import assumptions
from pmsim.analytic.classics import AgeReplacement, PeriodicReplacement
from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario, save
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER, check_metric
from pmsim.runner.runner import Options, Runner
from pmsim.studies.run.study import main_metric
from pmsim.studies.shared.judge import CVAR, Judge, Method, NoClosedForm, Scores, accepted, other_seed, search_size
from pmsim.studies.shared.search import Constraint, Search, Setting
from pmsim.studies.shared.settings import Variable, refuse_run_settings

if TYPE_CHECKING:
    from pmsim.report.document import Document

MOST_VARIABLES = 8
NEAR = 0.01
_SECONDS_PER_SETTING = 0.02


@dataclass(frozen=True)
class Profile:
    """The objective along one variable, with the others at their best."""

    variable: Variable
    values: tuple[float, ...]
    objective: tuple[Estimate, ...]
    feasible: tuple[bool, ...]
    near: tuple[float, float]
    """The least and greatest values that are feasible and within 1% of the best."""
    gaps: bool
    """Whether some values between those two are not."""


@dataclass(frozen=True, repr=False, eq=False)
class Optimization(Result):
    scenario: Scenario
    """The winner: the scenario with the best settings, or without its tasks if that is better."""
    best: dict[str, float]
    """By path. If nothing is `feasible`, the settings that come nearest."""
    metric: str
    objective: Estimate
    """Exact, or from random numbers that the search never saw."""
    availability: Estimate
    method: str
    constraints: dict[str, Estimate]
    feasible: bool
    at_bound: tuple[str, ...]
    no_maintenance: Estimate | None
    never_maintain: bool
    current: Estimate | None
    """The objective of the scenario as it was given."""
    saving: Estimate | None
    """How much better the best settings are than that."""
    profiles: tuple[Profile, ...]
    evaluations: int
    seed: int
    replications: int
    notes: tuple[str, ...]

    def save(self, path: PathLike) -> None:
        """Write the winning scenario, unless there is none."""
        if self.never_maintain and self.scenario.tasks:
            raise InputError(
                f"{path}: was not written: never maintaining is best, and a cycle needs an end. Give"
                " run.horizon a time."
            )
        if not (self.feasible or self.never_maintain):
            raise InputError(
                f"{path}: was not written, since no setting is feasible. Widen the ranges, or ease the constraints."
            )
        save(self.scenario, path, self.conclusion)

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "path": profile.variable.path,
                "value": value,
                "metric": self.metric,
                **estimate.to_dict(),
                "feasible": feasible,
            }
            for profile in self.profiles
            for value, estimate, feasible in zip(profile.values, profile.objective, profile.feasible, strict=True)
        ]

    def _data(self) -> dict[str, Any]:
        facts = (
            "best",
            "method",
            "feasible",
            "at_bound",
            "never_maintain",
            "evaluations",
            "seed",
            "replications",
            "notes",
        )
        return {
            "scenario": self.scenario.name,
            "objective": {"metric": self.metric, **self.objective.to_dict()},
            **{key: getattr(self, key) for key in facts},
            **{
                key: (value := getattr(self, key)) and value.to_dict()
                for key in ("availability", "no_maintenance", "current", "saving")
            },
            "constraints": {text: estimate.to_dict() for text, estimate in self.constraints.items()},
            "within_1_percent": {
                p.variable.path: {"low": p.near[0], "high": p.near[1], "gaps": p.gaps} for p in self.profiles
            },
            "curve": self.rows(),
        }

    def _document(self) -> Document:
        from pmsim.studies.optimize.page import document

        return document(self)


def variables_of(scenario: Scenario, vary: Mapping[str, Iterable[float]]) -> list[Variable]:
    if not 1 <= len(vary) <= MOST_VARIABLES:
        raise InputError(f"vary: has {len(vary)} paths, but a search takes from 1 to {MOST_VARIABLES}.")
    refuse_run_settings(vary)
    return [Variable.of(scenario, path, bounds) for path, bounds in vary.items()]


Effort = Literal["global", "local", "frugal"]
"""How hard to search by simulation. A closed form is always searched globally."""


def find_best(search: Search, effort: Effort = "global", hints: Sequence[Setting] = ()) -> Search:
    """Run a search, on the closed form if its judge allows that and every setting has one. Returns the one that ran."""
    if search.judge.method != "simulation":
        try:
            return _searched(search.with_judge(method="exact"), effort, hints)
        except NoClosedForm as reason:
            if search.judge.method == "exact":
                raise InputError(f"method: is 'exact', but {reason}. Use 'auto' or 'simulation'.") from None
    return _searched(search.with_judge(method="simulation"), effort, hints)


def _searched(search: Search, effort: Effort, hints: Sequence[Setting]) -> Search:
    starts = [search.own_setting()]
    if effort == "global" or search.exact:
        rough = (
            search
            if search.exact
            else search.with_judge(
                replications=max(search.judge.replications // 4, min(search.judge.replications, 300))
            )
        )
        rough.explore()
        starts = sorted(rough.losses, key=rough.losses.__getitem__)[: 2 + 2 * len(search.variables)]
    search.try_all([*starts, *hints])
    (search.nudge if effort == "frugal" and not search.exact else search.refine)(search.best)
    if effort == "global" and len(search.variables) > 2:
        search.refine_elsewhere()
    accepted(search.seen[search.best])
    return search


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
