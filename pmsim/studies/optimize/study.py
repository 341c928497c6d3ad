"""Chooses the settings of a scenario that minimise its cost, or optimise another metric.

The steps are to search, to confirm the best point on fresh random numbers, to simplify it, and to advise.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack, get_args

from pmsim.errors import ClusterLost, InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.policy.jobs import task_path
from pmsim.model.scenario import Scenario, sections_of, uses_conditions
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import check_metric
from pmsim.results.rare_events import RARE_BELOW
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.studies.evaluation.advice import Advice, PairedRun, advise, run_pair, with_fresh_seed
from pmsim.studies.evaluation.comparability import (
    CVAR,
    comparability_warning,
    main_availability,
    main_metric,
    unequal_horizon_warning,
)
from pmsim.studies.evaluation.constraints import Constraint, meets
from pmsim.studies.evaluation.end_of_horizon import deferred_renewal_warning, uncalled_crew_warning
from pmsim.studies.evaluation.evaluator import (
    Evaluator,
    Method,
    Scores,
    independent_seed,
    raise_if_error,
    search_replications,
)
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure, held_tasks, unpriced_failures
from pmsim.studies.optimize.coordinate_search import CoordinateSearch
from pmsim.studies.optimize.decomposition import subsystems_of
from pmsim.studies.optimize.interrupted import best_so_far
from pmsim.studies.optimize.no_maintenance import needs_a_replacement, without_maintenance
from pmsim.studies.optimize.result import Optimization, TaskBenefit, TradeOffPoint
from pmsim.studies.optimize.sensitivity import profile_of, subsystem_profiles
from pmsim.studies.optimize.simplification import Simplifier
from pmsim.studies.optimize.trade_off import trade_off, trade_off_candidates, traded_availability
from pmsim.studies.search.default_ranges import default_ranges
from pmsim.studies.search.search import Point, Search
from pmsim.studies.search.shared_stops import may_share_stops
from pmsim.studies.search.strategy import MOST_IN_GLOBAL_SEARCH, find_best, rounded_point, variables_of
from pmsim.studies.search.variables import Choice, Variable, free_variables, is_at_bound, path_with_names, value_or_none

_SECONDS_PER_SETTING = 0.02
_SECOND_CHOICES = 3
_MOST_SEARCHES_AGAIN = 2
_FINALIST_ERRORS = 5
"""A point that is more standard errors than this behind the best is not run again with the finalists."""
_COORDINATE_SEARCH_SECONDS, _MOST_SECONDS_EACH = 20.0, 0.15
"""The seconds of work for a whole coordinate search, and the most for one of its runs."""
_MOST_SECONDS_WITH_STOPS = 0.05
"""The most for one run if tasks may share stops. There are then twice as many runs, and each is slower."""
_FEWEST_REPLICATIONS = 30
_ROUNDING = 1e-9


def optimize(
    scenario: Scenario | PathLike,
    vary: Mapping[str, Iterable[float] | Mapping[str, Iterable[float]]] | None = None,
    *,
    metric: str | None = None,
    constraints: Sequence[str] = (),
    method: Method = "auto",
    **options: Unpack[Options],
) -> Optimization:
    """Find the best value of each path in `vary`: between its (low, high), or among three or more allowed values.

    `{"among": [a, b]}` allows just two values. A path may have `*` in place of a name. Without `vary`, every task's
    interval, age or limit is chosen.

    `metric` is any metric, or "cvar" for the mean of the worst 5% of costs. Availabilities and mission success are
    maximised, and the rest are minimised. `constraints` are texts such as "availability>=0.95".

    The result's `advice` is the scenario to adopt. It differs from the given one only if a run of the two on fresh
    random numbers shows it to be better. Ctrl-C raises `Interrupted`, whose `partial` is the best so far.
    """
    scenario = as_scenario(scenario)
    if method not in get_args(Method):
        raise InputError(f"method: {brief(method)} is not known. {suggestion(method, get_args(Method))}")
    variables = variables_of(scenario, default_ranges(scenario) if vary is None else vary, allows_many=True)
    limits = [Constraint.parse(text) for text in ([constraints] if isinstance(constraints, str) else constraints)]
    objective = check_metric(metric or main_metric(scenario), "metric", (CVAR,))
    metrics = tuple(dict.fromkeys([objective, *(limit.metric for limit in limits)]))
    unpriced = unpriced_failures(scenario, objective, limits)
    free = _with_duplicates_sorted(scenario, free_variables(scenario, variables, unpriced))
    with Runner([scenario], options, ["optimize", variables, metrics, limits, method]) as runner:
        search = Search(scenario, free, Evaluator(runner, metrics, method, 2, runner.seed), limits)
        try:
            result = _with_held_values(_optimized(search, runner, unpriced), variables, scenario)
        except (KeyboardInterrupt, ClusterLost) as stop:
            raise Stopped.by(stop).with_result(best_so_far(search)) from None
    if vary is None and free:
        note = "No settings were named, so pmsim chose these and their ranges. --vary PATH=LOW:HIGH gives your own."
        return replace(result, notes=(note, *result.notes))
    return result


def _with_duplicates_sorted(scenario: Scenario, variables: Sequence[Variable]) -> list[Variable]:
    """The variables, with those of otherwise identical tasks sorted by name, so that file order breaks no ties."""
    paths = [path_with_names(scenario, variable.path) for variable in variables]
    duplicates: dict[tuple[str, str, str], list[int]] = {}
    for prefix, section in sections_of(scenario).items():
        for task in section.tasks:
            own, content = f"{prefix}{task_path(task)}.", repr(task.to_dict() | {"name": type(task).__name__})
            for axis, path in enumerate(paths):
                if path.startswith(own):
                    duplicates.setdefault((prefix, content, path.removeprefix(own)), []).append(axis)
    ordered = list(variables)
    for axes in duplicates.values():
        for place, axis in zip(sorted(axes), sorted(axes, key=paths.__getitem__), strict=True):
            ordered[place] = variables[axis]
    return ordered


def _with_held_values(result: Optimization, variables: Sequence[Variable], given: Scenario) -> Optimization:
    """The result with the given value as the best for each path that was not searched because its task is held."""
    values = {variable.path: value_or_none(given, variable.path) for variable in variables}
    best, typed = (
        {path: value for path, value in (values | found).items() if isinstance(value, int | float)}
        for found in (result.best, result.typed)
    )
    return replace(result, best=best, typed=typed)


def _optimized(search: Search, runner: Runner, unpriced: tuple[UnpricedFailure, ...]) -> Optimization:
    search, descent = _run_search(search, runner)
    runner.expect(5 * min(len(search.variables), 4) + 6, 1.0)
    count = max(runner.replications, 2 if runner.replications_given else 4 * search.evaluator.replications)
    metrics = tuple(dict.fromkeys([*search.evaluator.metrics, main_availability([search.scenario])]))
    method: Method = "auto" if search.exact else "simulation"
    fresh = with_fresh_seed(
        replace(search.evaluator, metrics=metrics, method=method, replications=count, rare_below=RARE_BELOW)
    )
    return _result(search, _confirmed(search, fresh), fresh, descent, unpriced)


def _run_search(search: Search, runner: Runner) -> tuple[Search, CoordinateSearch | None]:
    """Run the search. Returns its last stage, and the coordinate search that ran it, if one did."""
    size = search_replications(search.scenario_at(search.given_point()), runner, _SECONDS_PER_SETTING)
    if _needs_coordinate_search(search):
        descent = _run_coordinate_search(search, runner)
        return descent.search, descent
    runner.expect(20 * len(search.variables), 0.7)
    return find_best(search.with_evaluator(replications=size)), None


def _needs_coordinate_search(search: Search) -> bool:
    """Whether there are too many variables, or too many across several equipment types, or a list of values."""
    variables = search.variables
    if len(variables) > MOST_IN_GLOBAL_SEARCH or any(isinstance(variable, Choice) for variable in variables):
        return True
    equipment = {subsystem.prefix for subsystem in subsystems_of(search.scenario, variables)}
    return len(variables) > 3 and len(equipment) > 1 and search.evaluator.method != "exact"


def _run_coordinate_search(search: Search, runner: Runner) -> CoordinateSearch:
    if search.evaluator.method == "exact":
        raise InputError(
            f"method: is 'exact', but more than {MOST_IN_GLOBAL_SEARCH} settings, or lists of values, are searched by"
            " simulation. Use 'auto'."
        )
    scenario, runs = search.scenario_at(search.given_point()), CoordinateSearch(search).planned_runs()
    most = _MOST_SECONDS_WITH_STOPS if may_share_stops(search) else _MOST_SECONDS_EACH
    size = max(runner.affordable(scenario, min(_COORDINATE_SEARCH_SECONDS / runs, most)), _FEWEST_REPLICATIONS)
    size = max(runner.replications, 2) if runner.replications_given else min(size, 200_000)
    search = search.with_evaluator(method="simulation", replications=size, rare_below=0)
    descent = CoordinateSearch(
        search.with_evaluator(conditioned=search.evaluator.with_conditioning([scenario]).conditioned)
    )
    runner.expect(runs // 5, 0.6)
    descent.run()
    return descent


@dataclass(frozen=True)
class _Finalist:
    """A point that has been evaluated on fresh random numbers."""

    point: Point
    run: PairedRun
    """The run of the rounded point beside the given scenario."""

    @property
    def scores(self) -> Scores:
        return self.run.after


def _best_point(search: Search) -> Point:
    """The best point. In a simulated search, the best few are run again with more replications to decide."""
    if search.exact:
        return search.best
    finalists = sorted(search.losses, key=search.losses.__getitem__)[:6]
    leading = search.seen[search.best]
    if isinstance(leading, dict) and not search.constraints:
        reach = search.losses[search.best] + _FINALIST_ERRORS * leading[search.objective].se
        finalists = [point for point in finalists if not search.losses[point] > reach]
    if len(finalists) == 1:
        return finalists[0]
    rerun = search.with_evaluator(replications=4 * search.evaluator.replications)
    rerun.try_all(finalists)
    return rerun.best


def _confirmed(search: Search, fresh: Evaluator) -> _Finalist:
    """Run the best point on fresh random numbers. If it breaks a constraint there, try a few safer points."""

    def assessed(point: Point) -> _Finalist:
        typed = rounded_point(search, point)
        run = run_pair(search.scenario, search.scenario_at(typed), fresh)
        if not search.exact:
            return _Finalist(typed, run)
        # The pair was simulated if the given scenario has no closed form.
        return _Finalist(point, replace(run, after=raise_if_error(fresh.scores([run.proposed])[0])))

    first = candidate = assessed(_best_point(search))
    for _ in range(_SECOND_CHOICES):
        safer = None if meets(search.constraints, candidate.scores) else _safer_than(candidate, search)
        if safer is None:
            break
        candidate = assessed(safer)
    return candidate if meets(search.constraints, candidate.scores) else first


def _safer_than(failed: _Finalist, search: Search) -> Point | None:
    """The best point tried whose margin on every constraint would make up for what the failed one lacked."""
    searched = search.scores_at(failed.point)
    if not searched:
        return None
    needed = {}
    for limit in search.constraints:
        deficit = -limit.slack(limit.bound(failed.scores[limit.metric]))
        needed[limit] = limit.slack(searched[limit.metric].mean) + deficit
    for point in sorted(search.losses, key=search.losses.__getitem__):
        scores = search.scores_at(point)
        if scores and all(limit.slack(scores[limit.metric].mean) > slack for limit, slack in needed.items()):
            return point
    return None


def _search_after_drops(search: Search, simplifier: Simplifier, fresh: Evaluator) -> None:
    """Search again without the dropped tasks, and evaluate the tasks again, for as long as more are dropped.

    A task that the best point had already deferred past the horizon had no effect on it, and needs no new search.
    """
    named = [replace(variable, path=path_with_names(search.scenario, variable.path)) for variable in search.variables]
    evaluator = replace(search.evaluator, method="auto" if search.exact else "simulation", conditioned=())
    searched_without: tuple[str, ...] = ()
    for _ in range(_MOST_SEARCHES_AGAIN):
        benefits = [
            simplifier.benefits[path]
            for path in simplifier.dropped[len(searched_without) :]
            if path in simplifier.benefits
        ]
        searched_without = simplifier.dropped
        left = [each for each in named if not each.path.startswith(tuple(f"{path}." for path in searched_without))]
        if not (left and any(each.pays is False and each.gain.mean for each in benefits)):
            return
        again, _ = _run_search(Search(simplifier.scenario, left, evaluator, search.constraints), fresh.runner)
        winner = _confirmed(again, fresh)
        values = again.values(rounded_point(again, winner.point) if again.exact else winner.point)
        if not (meets(search.constraints, winner.scores) and simplifier.adopt(values)):
            return
        simplifier.drop_tasks(is_feasible=True)


def _advise(
    search: Search, winner: _Finalist, fresh: Evaluator, unpriced: tuple[UnpricedFailure, ...]
) -> tuple[Advice | None, PairedRun, dict[str, TaskBenefit]]:
    """Simplify the best point. Returns the advice, the run that it rests on, and the benefit of each task."""
    given, limits = search.scenario, search.constraints
    values = search.values(rounded_point(search, winner.point) if search.exact else winner.point)
    count, seed = min(fresh.replications, search.evaluator.replications), independent_seed(fresh.runner.seed, "tasks")
    evaluator = replace(fresh, metrics=search.evaluator.metrics, replications=count, seed=seed)
    simplifier = Simplifier(given, values, evaluator, limits, held_tasks(unpriced))
    is_feasible = simplifier.drop_tasks(is_feasible=meets(limits, winner.scores))
    _search_after_drops(search, simplifier, fresh)
    if not simplifier.drop_all_tasks(is_feasible=is_feasible):
        return advise(winner.run, limits, unpriced), winner.run, {}
    simplifier.undo_needless_changes()
    run = winner.run if simplifier.scenario == winner.run.proposed else run_pair(given, simplifier.scenario, fresh)
    advice = advise(run, limits, unpriced)
    if advice is None or advice.keeps_policy:
        # The simplifier has fewer replications, and may have lost the saving or the margin on a constraint.
        unsimplified = advise(winner.run, limits, unpriced)
        if unsimplified and not (advice and unsimplified.keeps_policy):
            return unsimplified, winner.run, simplifier.benefits
    return advice, run, simplifier.benefits


def _result(
    search: Search,
    winner: _Finalist,
    fresh: Evaluator,
    descent: CoordinateSearch | None,
    unpriced: tuple[UnpricedFailure, ...],
) -> Optimization:
    metric, best, scores = search.objective, winner.point, winner.scores
    profiles = (
        subsystem_profiles(descent, best)
        if descent
        else tuple(profile_of(search, best, axis) for axis in range(len(best)))
    )
    advice, run, benefits = _advise(search, winner, fresh, unpriced)
    scenario = advice.scenario if advice else winner.run.proposed
    scenario = scenario.replace(name=f"{scenario.name[:180]}, optimised", expected={})
    shorter = replace(fresh, replications=min(fresh.replications, search.evaluator.replications))
    no_maintenance = None
    if advice and search.scenario.tasks and not scenario.tasks:
        no_maintenance = advice.objective
    elif not unpriced:
        no_maintenance = without_maintenance(winner.run.proposed, shorter)
    feasible = meets(search.constraints, scores)
    pair = [search.scenario, winner.run.proposed]
    incomparable = [*unequal_horizon_warning(pair, metric), *comparability_warning(pair)]
    deferred = (
        deferred_renewal_warning(scenario, fresh.runner) if advice and metric in ("cost", "cost_rate", CVAR) else []
    )
    deferred += uncalled_crew_warning(search.scenario, scenario)
    undersampled = dict.fromkeys(warning for name in search.evaluator.metrics for warning in run.warnings.get(name, ()))
    warnings = (*incomparable, *deferred, *undersampled, *fresh.superseded_task_warnings(scenario))
    return Optimization(
        scenario=scenario,
        best=search.values(best),
        metric=metric,
        objective=scores[metric],
        availability=scores[main_availability([search.scenario])],
        method="exact" if search.exact else "simulation",
        constraints={str(limit): scores[limit.metric] for limit in search.constraints},
        feasible=feasible,
        at_bound=tuple(
            variable.path
            for variable, value in zip(search.variables, best, strict=True)
            if is_at_bound(variable, value)
        ),
        no_maintenance=no_maintenance,
        never_maintain=advice is not None and _never_maintain(advice, no_maintenance),
        current=winner.run.before.get(metric),
        saving=winner.run.saving,
        profiles=profiles,
        evaluations=len(search.seen),
        seed=fresh.runner.seed,
        replications=0 if search.exact else fresh.replications,
        notes=(*_invalid_points_note(search), *fresh.runner.notes, *warnings),
        typed=search.values(rounded_point(search, best)),
        undecided=not feasible and all(limit.may_hold(scores[limit.metric]) for limit in search.constraints),
        like_for_like=not incomparable,
        conditioned=fresh.conditioned,
        warnings=warnings,
        tasks=benefits,
        trade_off=_trade_off(search, best, descent, shorter),
        traded=traded_availability(search),
        given=search.scenario,
        ignores_safety=bool(unpriced),
        by_parts=bool(descent and descent.subsystems),
        advice=advice and replace(advice, scenario=scenario),
        unpriced=unpriced,
    )


def _never_maintain(advice: Advice, no_maintenance: Estimate | None) -> bool:
    """Whether every task is dropped, or would be if a cycle did not need an end."""
    if not (advice.scenario.tasks and needs_a_replacement(advice.scenario)):
        return bool(advice.drops) and not advice.scenario.tasks
    if advice.constraints or not (no_maintenance and advice.current):
        return False
    beats_given = no_maintenance.mean < advice.current.low - _ROUNDING * no_maintenance.mean
    return beats_given and no_maintenance.mean <= advice.objective.high + _ROUNDING * no_maintenance.mean


def _trade_off(
    search: Search, best: Point, descent: CoordinateSearch | None, evaluator: Evaluator
) -> tuple[TradeOffPoint, ...]:
    timed = any(job.delay != 0 or job.duration != 0 for job in search.scenario.jobs().values())
    if search.objective not in ("cost", "cost_rate") or not best or not (timed or uses_conditions(search.scenario)):
        return ()
    return trade_off(
        search,
        [best, *(descent.trade_off(best) if descent and descent.subsystems else trade_off_candidates(search))],
        evaluator,
    )


def _invalid_points_note(search: Search) -> list[str]:
    refusals = [outcome for outcome in search.seen.values() if isinstance(outcome, InputError)]
    if not refusals:
        return []
    return [f"{len(refusals)} of the settings tried cannot be run, and were left out. For example: {refusals[0]}"]
