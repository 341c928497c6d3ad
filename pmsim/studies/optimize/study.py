"""Choose the settings of a scenario that minimise its cost, or maximise its availability."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack, get_args

from pmsim.errors import ClusterLost, InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario, uses_conditions
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import check_metric
from pmsim.results.rarity import FEW
from pmsim.runner.runner import Options, Runner, Stopped
from pmsim.studies.optimize.baseline import Baseline, without_maintenance
from pmsim.studies.optimize.interrupted import best_so_far
from pmsim.studies.optimize.parts import parts_of
from pmsim.studies.optimize.profiles import profile_of, profiles_of_parts
from pmsim.studies.optimize.result import Optimization, Option
from pmsim.studies.optimize.wide import WideSearch
from pmsim.studies.optimize.worth import promising, trade_off, traded_availability, worth_of_tasks
from pmsim.studies.shared.best import MOST_VARIABLES, find_best, typeable, variables_of
from pmsim.studies.shared.cautions import CVAR
from pmsim.studies.shared.constraints import Constraint
from pmsim.studies.shared.decisions import sensible_ranges
from pmsim.studies.shared.footing import differences, ignores_safety, main_availability, main_metric, unequal_spans
from pmsim.studies.shared.horizon import renewals_put_off
from pmsim.studies.shared.judge import Judge, Method, Scores, other_seed, search_size
from pmsim.studies.shared.search import Search, Setting
from pmsim.studies.shared.settings import Choice

_SECONDS_PER_SETTING = 0.02
_SECOND_CHOICES = 3
_WIDE_SECONDS, _MOST_SECONDS_EACH = 20.0, 0.15
"""The work of a whole wide search, and of one of its runs."""
_FEWEST_IN_WIDE = 30
_UNGUARDED = (
    "Beware: a hidden failure can disable this system, and the search put neither a price nor a limit on that. Give a"
    " constraint such as pfd_avg<=1e-3, or a price for downtime."
)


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
    Without `vary`, every task's interval, age or limit is chosen. `metric` is any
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
    with Runner([scenario], options, ["optimize", variables, metrics, limits, method]) as runner:
        search = Search(scenario, variables, Judge(runner, metrics, method, 2, runner.seed), limits)
        try:
            result = _optimized(search, runner)
        except (KeyboardInterrupt, ClusterLost) as stop:
            raise Stopped.by(stop).ending(best_so_far(search)) from None
    if vary is None:
        note = "No settings were named, so pmsim chose these and their ranges. --vary PATH=LOW:HIGH gives your own."
        return replace(result, notes=(note, *result.notes))
    return result


def _optimized(search: Search, runner: Runner) -> Optimization:
    wide, size = None, search_size(search.scenario_at(search.own_setting()), runner, _SECONDS_PER_SETTING)
    if _needs_wide_search(search):
        wide = _searched_widely(search, runner)
        search, size = wide.search, wide.search.judge.replications
    else:
        runner.expect(20 * len(search.variables), 0.7)
        search = find_best(search.with_judge(replications=size))
    runner.expect(5 * min(len(search.variables), 4) + 6, 1.0)
    count = max(runner.replications, 2 if runner.replications_given else 4 * size)
    fresh = replace(search.judge, replications=count, seed=other_seed(runner.seed, "final"), few=FEW)
    return _reported(search, _confirmed(search, fresh), fresh, wide)


def _needs_wide_search(search: Search) -> bool:
    """A few settings are searched globally, unless they are those of several equipment."""
    variables = search.variables
    if len(variables) > MOST_VARIABLES or any(isinstance(variable, Choice) for variable in variables):
        return True
    kinds = {part.prefix for part in parts_of(search.scenario, variables)}
    return len(variables) > 3 and len(kinds) > 1 and search.judge.method != "exact"


def _searched_widely(search: Search, runner: Runner) -> WideSearch:
    if search.judge.method == "exact":
        raise InputError(
            f"method: is 'exact', but more than {MOST_VARIABLES} settings, or lists of values, are searched by"
            " simulation. Use 'auto'."
        )
    scenario, runs = search.scenario_at(search.own_setting()), WideSearch(search).planned_runs()
    size = max(runner.affordable(scenario, min(_WIDE_SECONDS / runs, _MOST_SECONDS_EACH)), _FEWEST_IN_WIDE)
    size = max(runner.replications, 2) if runner.replications_given else min(size, 200_000)
    search = search.with_judge(method="simulation", replications=size, few=0)
    wide = WideSearch(search.with_judge(conditioned=search.judge.conditioning([scenario]).conditioned))
    runner.expect(runs // 5, 0.6)
    wide.run()
    return wide


@dataclass(frozen=True)
class _Winner:
    setting: Setting
    scores: Scores
    """Exact, or from fresh random numbers."""
    warnings: list[str]


def _leader(search: Search) -> Setting:
    """The best setting. By simulation, the leaders have a run-off with more replications."""
    if search.exact:
        return search.best
    finalists = sorted(search.losses, key=search.losses.__getitem__)[:6]
    run_off = search.with_judge(replications=4 * search.judge.replications)
    run_off.try_all(finalists)
    return run_off.best


def _confirmed(search: Search, fresh: Judge) -> _Winner:
    """The leader, or if it fails a constraint on fresh random numbers, the best setting with enough more to spare."""
    judge = replace(fresh, metrics=(*fresh.metrics, main_availability([search.scenario])))

    def assessed(setting: Setting) -> _Winner:
        if not search.exact:
            setting = typeable(search, setting)
        return _Winner(setting, *judge.assess(search.scenario_at(setting), fresh.metrics))

    first = candidate = assessed(_leader(search))
    for _ in range(_SECOND_CHOICES):
        safer = None if _meets(search.constraints, candidate.scores) else _safer_than(candidate, search)
        if safer is None:
            break
        candidate = assessed(safer)
    return candidate if _meets(search.constraints, candidate.scores) else first


def _meets(constraints: Sequence[Constraint], scores: Scores) -> bool:
    return all(limit.metric in scores and not limit.shortfall(scores[limit.metric]) for limit in constraints)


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


def _reported(search: Search, winner: _Winner, fresh: Judge, wide: WideSearch | None) -> Optimization:
    metric, best, scores = search.objective, winner.setting, winner.scores
    scenario = search.scenario_at(best)
    profiles = (
        profiles_of_parts(wide, best) if wide else tuple(profile_of(search, best, axis) for axis in range(len(best)))
    )
    count = min(fresh.replications, 4 * search.judge.replications)
    pairing = replace(fresh, method="auto" if search.exact else "simulation", replications=count)
    brief_look = replace(pairing, replications=min(count, search.judge.replications))
    current, saving = _against_given(search, scenario, pairing)
    baseline = without_maintenance(scenario, scores[metric], pairing)
    feasible = _meets(search.constraints, scores)
    never = baseline is not None and _never_maintain(search, baseline, winner)
    if never and baseline and baseline.scenario:
        scenario = baseline.scenario
    pair = [search.scenario, scenario]
    unfair = [*unequal_spans(pair, metric), *differences(pair, of_scope_only=True)]
    put_off = renewals_put_off(scenario, fresh.runner) if feasible and metric in ("cost", "cost_rate", CVAR) else []
    unguarded = [_UNGUARDED] if ignores_safety(search.scenario, search.judge.metrics) else []
    warnings = (*unguarded, *unfair, *put_off, *winner.warnings)
    return Optimization(
        scenario=scenario.replace(name=f"{scenario.name[:180]}, optimised", expected={}),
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
            if not isinstance(variable, Choice) and not 1e-6 < variable.share(value) < 1 - 1e-6
        ),
        no_maintenance=baseline.scores[metric] if baseline else None,
        never_maintain=never,
        current=current,
        saving=saving,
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
        tasks=worth_of_tasks(search.scenario_at(best), brief_look, search.sign) if feasible else {},
        trade_off=_trade_off(search, best, wide, brief_look),
        traded=traded_availability(search),
        given=search.scenario,
        ignores_safety=bool(unguarded),
        by_parts=bool(wide and wide.parts),
    )


def _trade_off(search: Search, best: Setting, wide: WideSearch | None, judge: Judge) -> tuple[Option, ...]:
    timed = any(job.delay != 0 or job.duration != 0 for job in search.scenario.jobs().values())
    if search.objective not in ("cost", "cost_rate") or not (timed or uses_conditions(search.scenario)):
        return ()
    return trade_off(search, [best, *(wide.trade_off(best) if wide and wide.parts else promising(search))], judge)


def _against_given(search: Search, winner: Scenario, judge: Judge) -> tuple[Estimate | None, Estimate | None]:
    """The objective of the scenario as given, and how much better the winner is."""
    (contrasts,) = judge.contrasts([(search.scenario, winner)])
    if isinstance(contrasts, InputError):
        return None, None
    pair = contrasts[search.objective]
    gap = pair.difference
    return pair.first, gap if search.sign > 0 else gap.negated()


def _never_maintain(search: Search, baseline: Baseline, winner: _Winner) -> bool:
    """Maintenance must earn its keep: it loses a tie, or a difference within the noise."""
    if not _meets(search.constraints, baseline.scores):
        return False
    noise = 2 * baseline.difference.se + 1e-9 * abs(winner.scores[search.objective].mean)
    return not _meets(search.constraints, winner.scores) or search.sign * baseline.difference.mean <= noise


def _left_out(search: Search) -> list[str]:
    refusals = [outcome for outcome in search.seen.values() if isinstance(outcome, InputError)]
    if not refusals:
        return []
    return [f"{len(refusals)} of the settings tried cannot be run, and were left out. For one: {refusals[0]}"]
