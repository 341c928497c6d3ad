"""Choose the settings of a scenario that minimise its cost, or maximise its availability."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import check_metric
from pmsim.results.rarity import FEW
from pmsim.runner.runner import Options, Runner
from pmsim.studies.optimize.baseline import Baseline, without_maintenance
from pmsim.studies.optimize.horizon import renewals_put_off
from pmsim.studies.optimize.profiles import profile_of
from pmsim.studies.optimize.result import Optimization
from pmsim.studies.shared.best import find_best, typeable, variables_of
from pmsim.studies.shared.cautions import CVAR
from pmsim.studies.shared.constraints import Constraint
from pmsim.studies.shared.footing import differences, main_availability, main_metric, unequal_spans
from pmsim.studies.shared.judge import Judge, Method, Scores, other_seed, search_size
from pmsim.studies.shared.search import Search, Setting

_SECONDS_PER_SETTING = 0.02
_SECOND_CHOICES = 3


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
        count = max(runner.replications, 2 if runner.replications_given else 4 * size)
        fresh = replace(search.judge, replications=count, seed=other_seed(runner.seed, "final"), few=FEW)
        return _reported(search, _confirmed(search, fresh), fresh)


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


def _reported(search: Search, winner: _Winner, fresh: Judge) -> Optimization:
    metric, best, scores = search.objective, winner.setting, winner.scores
    scenario = search.scenario_at(best)
    profiles = tuple(profile_of(search, best, axis) for axis in range(len(best)))
    count = min(fresh.replications, 4 * search.judge.replications)
    pairing = replace(fresh, method="auto" if search.exact else "simulation", replications=count)
    current, saving = _against_given(search, scenario, pairing)
    baseline = without_maintenance(scenario, scores[metric], pairing)
    feasible = _meets(search.constraints, scores)
    never = baseline is not None and _never_maintain(search, baseline, winner)
    if never and baseline and baseline.scenario:
        scenario = baseline.scenario
    pair = [search.scenario, scenario]
    unfair = [*unequal_spans(pair, metric), *differences(pair, of_scope_only=True)]
    put_off = renewals_put_off(scenario, fresh.runner) if feasible and metric in ("cost", "cost_rate", CVAR) else []
    warnings = (*unfair, *put_off, *winner.warnings)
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
            v.path for v, value in zip(search.variables, best, strict=True) if not 1e-6 < v.share(value) < 1 - 1e-6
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
    )


def _against_given(search: Search, winner: Scenario, judge: Judge) -> tuple[Estimate | None, Estimate | None]:
    """The objective of the scenario as given, and how much better the winner is."""
    (contrasts,) = judge.contrasts([(search.scenario, winner)])
    if isinstance(contrasts, InputError):
        return None, None
    pair = contrasts[search.objective]
    gap = pair.difference
    return pair.first, gap if search.sign > 0 else Estimate(-gap.mean, gap.se, -gap.high, -gap.low)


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
