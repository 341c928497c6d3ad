"""Choose the settings of a scenario that minimise its cost, or maximise its availability."""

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
from pmsim.studies.evaluation.advice import Advice, PairedRun, advise, on_fresh_numbers, run_pair
from pmsim.studies.evaluation.comparability import (
    comparability_warning,
    main_availability,
    main_metric,
    unequal_horizon_warning,
)
from pmsim.studies.evaluation.constraints import Constraint, meets
from pmsim.studies.evaluation.end_of_horizon import renewals_put_off
from pmsim.studies.evaluation.evaluator import (
    Evaluator,
    Method,
    Scores,
    independent_seed,
    raise_if_error,
    search_replications,
)
from pmsim.studies.evaluation.run_warnings import CVAR
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure, held_tasks, unpriced_failures
from pmsim.studies.optimize.coordinate_search import WideSearch
from pmsim.studies.optimize.decomposition import parts_of
from pmsim.studies.optimize.interrupted import best_so_far
from pmsim.studies.optimize.no_maintenance import needs_a_replacement, without_maintenance
from pmsim.studies.optimize.result import Optimization, Option, Worth
from pmsim.studies.optimize.sensitivity import profile_of, profiles_of_parts
from pmsim.studies.optimize.simplification import Pruning
from pmsim.studies.optimize.trade_off import promising, trade_off, traded_availability
from pmsim.studies.search.default_ranges import sensible_ranges
from pmsim.studies.search.search import Search, Setting
from pmsim.studies.search.shared_stops import may_share_stops
from pmsim.studies.search.strategy import MOST_VARIABLES, find_best, typeable, variables_of
from pmsim.studies.search.variables import Choice, Variable, by_names, free_variables, is_at_bound, value_or_none

_SECONDS_PER_SETTING = 0.02
_SECOND_CHOICES = 3
_MOST_SEARCHES_AGAIN = 2
_RUN_OFF_ERRORS = 5
"""A setting that is more standard errors than this behind the leader would not win a run-off."""
_WIDE_SECONDS, _MOST_SECONDS_EACH = 20.0, 0.15
"""The work of a whole wide search, and of one of its runs."""
_MOST_SECONDS_WITH_STOPS = 0.05
"""Of one run, where tasks may share stops: there are twice as many runs, and the system's statistics slow each."""
_FEWEST_IN_WIDE = 30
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

    `{"among": [a, b]}` allows just two. A path may have `*` for a name.
    Without `vary`, every task's interval, age or limit is chosen. The result's `advice` is the scenario to adopt: it
    differs from the given one only if a run of the two on fresh random numbers shows that to be better. `metric` is any
    metric, or "cvar" for the mean of the worst 5% of costs; availabilities and mission success are maximised and the
    rest minimised. `constraints` are texts such as "availability>=0.95". Ctrl-C raises `Interrupted`, whose `partial`
    is the best so far.
    """
    scenario = as_scenario(scenario)
    if method not in get_args(Method):
        raise InputError(f"method: {brief(method)} is not known. {suggestion(method, get_args(Method))}")
    variables = variables_of(scenario, sensible_ranges(scenario) if vary is None else vary, wide=True)
    limits = [Constraint.parse(text) for text in ([constraints] if isinstance(constraints, str) else constraints)]
    objective = check_metric(metric or main_metric(scenario), "metric", (CVAR,))
    metrics = tuple(dict.fromkeys([objective, *(limit.metric for limit in limits)]))
    unpriced = unpriced_failures(scenario, objective, limits)
    free = _with_twins_by_name(scenario, free_variables(scenario, variables, unpriced))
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


def _with_twins_by_name(scenario: Scenario, variables: Sequence[Variable]) -> list[Variable]:
    """Tasks that differ only in name are searched in the order of their names, since that order breaks their ties."""
    paths = [by_names(scenario, variable.path) for variable in variables]
    twins: dict[tuple[str, str, str], list[int]] = {}
    for start, section in sections_of(scenario).items():
        for task in section.tasks:
            own, content = f"{start}{task_path(task)}.", repr(task.to_dict() | {"name": type(task).__name__})
            for axis, path in enumerate(paths):
                if path.startswith(own):
                    twins.setdefault((start, content, path.removeprefix(own)), []).append(axis)
    ordered = list(variables)
    for axes in twins.values():
        for place, axis in zip(sorted(axes), sorted(axes, key=paths.__getitem__), strict=True):
            ordered[place] = variables[axis]
    return ordered


def _with_held_values(result: Optimization, variables: Sequence[Variable], given: Scenario) -> Optimization:
    """A path that was not searched, because its task is held, has its given value as its best."""
    values = {variable.path: value_or_none(given, variable.path) for variable in variables}
    best, typed = (
        {path: value for path, value in (values | found).items() if isinstance(value, int | float)}
        for found in (result.best, result.typed)
    )
    return replace(result, best=best, typed=typed)


def _optimized(search: Search, runner: Runner, unpriced: tuple[UnpricedFailure, ...]) -> Optimization:
    search, wide = _searched(search, runner)
    runner.expect(5 * min(len(search.variables), 4) + 6, 1.0)
    count = max(runner.replications, 2 if runner.replications_given else 4 * search.evaluator.replications)
    metrics = tuple(dict.fromkeys([*search.evaluator.metrics, main_availability([search.scenario])]))
    method: Method = "auto" if search.exact else "simulation"
    fresh = on_fresh_numbers(
        replace(search.evaluator, metrics=metrics, method=method, replications=count, rare_below=RARE_BELOW)
    )
    return _reported(search, _confirmed(search, fresh), fresh, wide, unpriced)


def _searched(search: Search, runner: Runner) -> tuple[Search, WideSearch | None]:
    """The finished search, and the wide one that ran it, if any."""
    size = search_replications(search.scenario_at(search.own_setting()), runner, _SECONDS_PER_SETTING)
    if _needs_wide_search(search):
        wide = _searched_widely(search, runner)
        return wide.search, wide
    runner.expect(20 * len(search.variables), 0.7)
    return find_best(search.with_evaluator(replications=size)), None


def _needs_wide_search(search: Search) -> bool:
    """A few settings are searched globally, unless they are those of several equipment."""
    variables = search.variables
    if len(variables) > MOST_VARIABLES or any(isinstance(variable, Choice) for variable in variables):
        return True
    kinds = {part.prefix for part in parts_of(search.scenario, variables)}
    return len(variables) > 3 and len(kinds) > 1 and search.evaluator.method != "exact"


def _searched_widely(search: Search, runner: Runner) -> WideSearch:
    if search.evaluator.method == "exact":
        raise InputError(
            f"method: is 'exact', but more than {MOST_VARIABLES} settings, or lists of values, are searched by"
            " simulation. Use 'auto'."
        )
    scenario, runs = search.scenario_at(search.own_setting()), WideSearch(search).planned_runs()
    most = _MOST_SECONDS_WITH_STOPS if may_share_stops(search) else _MOST_SECONDS_EACH
    size = max(runner.affordable(scenario, min(_WIDE_SECONDS / runs, most)), _FEWEST_IN_WIDE)
    size = max(runner.replications, 2) if runner.replications_given else min(size, 200_000)
    search = search.with_evaluator(method="simulation", replications=size, rare_below=0)
    wide = WideSearch(search.with_evaluator(conditioned=search.evaluator.conditioning([scenario]).conditioned))
    runner.expect(runs // 5, 0.6)
    wide.run()
    return wide


@dataclass(frozen=True)
class _Winner:
    setting: Setting
    run: PairedRun
    """The setting, with as few digits as will do, beside the given scenario."""

    @property
    def scores(self) -> Scores:
        return self.run.after


def _leader(search: Search) -> Setting:
    """The best setting. By simulation, the leaders have a run-off with more replications."""
    if search.exact:
        return search.best
    finalists = sorted(search.losses, key=search.losses.__getitem__)[:6]
    leading = search.seen[search.best]
    if isinstance(leading, dict) and not search.constraints:
        reach = search.losses[search.best] + _RUN_OFF_ERRORS * leading[search.objective].se
        finalists = [setting for setting in finalists if not search.losses[setting] > reach]
    if len(finalists) == 1:
        return finalists[0]
    run_off = search.with_evaluator(replications=4 * search.evaluator.replications)
    run_off.try_all(finalists)
    return run_off.best


def _confirmed(search: Search, fresh: Evaluator) -> _Winner:
    """The leader, or if it fails a constraint on fresh random numbers, the best setting with enough more to spare."""

    def assessed(setting: Setting) -> _Winner:
        typed = typeable(search, setting)
        run = run_pair(search.scenario, search.scenario_at(typed), fresh)
        if not search.exact:
            return _Winner(typed, run)
        # The pair was simulated if the given scenario has no closed form.
        return _Winner(setting, replace(run, after=raise_if_error(fresh.scores([run.proposed])[0])))

    first = candidate = assessed(_leader(search))
    for _ in range(_SECOND_CHOICES):
        safer = None if meets(search.constraints, candidate.scores) else _safer_than(candidate, search)
        if safer is None:
            break
        candidate = assessed(safer)
    return candidate if meets(search.constraints, candidate.scores) else first


def _safer_than(failed: _Winner, search: Search) -> Setting | None:
    searched = search.scores_at(failed.setting)
    if not searched:
        return None
    needed = {}
    for limit in search.constraints:
        deficit = -limit.slack(limit.bound(failed.scores[limit.metric]))
        needed[limit] = limit.slack(searched[limit.metric].mean) + deficit
    for setting in sorted(search.losses, key=search.losses.__getitem__):
        scores = search.scores_at(setting)
        if scores and all(limit.slack(scores[limit.metric].mean) > slack for limit, slack in needed.items()):
            return setting
    return None


def _search_after_drops(search: Search, pruning: Pruning, fresh: Evaluator) -> None:
    """Search the other settings again without the dropped tasks, and judge the tasks again, while more of them go.

    A task that the best settings had already put off took no part in them, so its going calls for no search.
    """
    named = [replace(variable, path=by_names(search.scenario, variable.path)) for variable in search.variables]
    evaluator = replace(search.evaluator, method="auto" if search.exact else "simulation", conditioned=())
    searched_without: tuple[str, ...] = ()
    for _ in range(_MOST_SEARCHES_AGAIN):
        worths = [pruning.worth[path] for path in pruning.dropped[len(searched_without) :] if path in pruning.worth]
        searched_without = pruning.dropped
        left = [each for each in named if not each.path.startswith(tuple(f"{path}." for path in searched_without))]
        if not (left and any(worth.pays is False and worth.gain.mean for worth in worths)):
            return
        again, _ = _searched(Search(pruning.scenario, left, evaluator, search.constraints), fresh.runner)
        winner = _confirmed(again, fresh)
        values = again.values(typeable(again, winner.setting) if again.exact else winner.setting)
        if not (meets(search.constraints, winner.scores) and pruning.adopt(values)):
            return
        pruning.drop_tasks(is_feasible=True)


def _advised(
    search: Search, winner: _Winner, fresh: Evaluator, unpriced: tuple[UnpricedFailure, ...]
) -> tuple[Advice | None, PairedRun, dict[str, Worth]]:
    """The advice, the run that it rests on, and what each task is worth."""
    given, limits = search.scenario, search.constraints
    values = search.values(typeable(search, winner.setting) if search.exact else winner.setting)
    count, seed = min(fresh.replications, search.evaluator.replications), independent_seed(fresh.runner.seed, "tasks")
    evaluator = replace(fresh, metrics=search.evaluator.metrics, replications=count, seed=seed)
    pruning = Pruning(given, values, evaluator, limits, held_tasks(unpriced))
    is_feasible = pruning.drop_tasks(is_feasible=meets(limits, winner.scores))
    _search_after_drops(search, pruning, fresh)
    if not pruning.drop_all_tasks(is_feasible=is_feasible):
        return advise(winner.run, limits, unpriced), winner.run, {}
    pruning.undo_needless_changes()
    run = winner.run if pruning.scenario == winner.run.proposed else run_pair(given, pruning.scenario, fresh)
    advice = advise(run, limits, unpriced)
    if advice is None or advice.keeps_policy:
        # Pruning has fewer replications, and may have thrown away the saving or the margin on a constraint.
        unpruned = advise(winner.run, limits, unpriced)
        if unpruned and not (advice and unpruned.keeps_policy):
            return unpruned, winner.run, pruning.worth
    return advice, run, pruning.worth


def _reported(
    search: Search, winner: _Winner, fresh: Evaluator, wide: WideSearch | None, unpriced: tuple[UnpricedFailure, ...]
) -> Optimization:
    metric, best, scores = search.objective, winner.setting, winner.scores
    profiles = (
        profiles_of_parts(wide, best) if wide else tuple(profile_of(search, best, axis) for axis in range(len(best)))
    )
    advice, run, worth = _advised(search, winner, fresh, unpriced)
    scenario = advice.scenario if advice else winner.run.proposed
    scenario = scenario.replace(name=f"{scenario.name[:180]}, optimised", expected={})
    brief_look = replace(fresh, replications=min(fresh.replications, search.evaluator.replications))
    no_maintenance = None
    if advice and search.scenario.tasks and not scenario.tasks:
        no_maintenance = advice.objective
    elif not unpriced:
        no_maintenance = without_maintenance(winner.run.proposed, brief_look)
    feasible = meets(search.constraints, scores)
    pair = [search.scenario, winner.run.proposed]
    unfair = [*unequal_horizon_warning(pair, metric), *comparability_warning(pair)]
    put_off = renewals_put_off(scenario, fresh.runner) if advice and metric in ("cost", "cost_rate", CVAR) else []
    rough = dict.fromkeys(warning for name in search.evaluator.metrics for warning in run.warnings.get(name, ()))
    warnings = (*unfair, *put_off, *rough, *fresh.seldom_done(scenario))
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
        notes=(*_left_out(search), *fresh.runner.notes, *warnings),
        typed=search.values(typeable(search, best)),
        undecided=not feasible and all(limit.may_hold(scores[limit.metric]) for limit in search.constraints),
        like_for_like=not unfair,
        conditioned=fresh.conditioned,
        warnings=warnings,
        tasks=worth,
        trade_off=_trade_off(search, best, wide, brief_look),
        traded=traded_availability(search),
        given=search.scenario,
        ignores_safety=bool(unpriced),
        by_parts=bool(wide and wide.parts),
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


def _trade_off(search: Search, best: Setting, wide: WideSearch | None, evaluator: Evaluator) -> tuple[Option, ...]:
    timed = any(job.delay != 0 or job.duration != 0 for job in search.scenario.jobs().values())
    if search.objective not in ("cost", "cost_rate") or not best or not (timed or uses_conditions(search.scenario)):
        return ()
    return trade_off(search, [best, *(wide.trade_off(best) if wide and wide.parts else promising(search))], evaluator)


def _left_out(search: Search) -> list[str]:
    refusals = [outcome for outcome in search.seen.values() if isinstance(outcome, InputError)]
    if not refusals:
        return []
    return [f"{len(refusals)} of the settings tried cannot be run, and were left out. For one: {refusals[0]}"]
