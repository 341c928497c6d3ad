"""Running a search, on a closed form if there is one."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.rounding import roundings
from pmsim.studies.evaluation.evaluator import NoClosedForm, raise_if_error
from pmsim.studies.search.search import Search, Setting
from pmsim.studies.search.shared_stops import try_shared_stops
from pmsim.studies.search.variables import Choice, Variable, refuse_run_settings, without_wildcards
from pmsim.version import VERSION

MOST_VARIABLES = 8
MOST_IN_A_WIDE_SEARCH = 500
_EXACT_DIGITS, _SIMULATED_DIGITS = 6, 3


def variables_of(scenario: Scenario, vary: Mapping[str, Iterable[Any]], *, wide: bool = False) -> list[Variable]:
    """Only a `wide` search takes more than a few, or lists of allowed values."""
    vary, most = without_wildcards(scenario, vary), MOST_IN_A_WIDE_SEARCH if wide else MOST_VARIABLES
    if not 1 <= len(vary) <= most:
        raise InputError(f"vary: has {len(vary)} paths, but this search takes from 1 to {most}.")
    refuse_run_settings(vary)
    return [
        _variable(scenario, path, given) if wide else Variable.of(scenario, path, given) for path, given in vary.items()
    ]


def _variable(scenario: Scenario, path: str, given: Iterable[Any]) -> Variable:
    """Two numbers have always been a low and a high, so two allowed values need a word to say so."""
    if isinstance(given, Mapping) and list(given) == ["among"]:
        return Choice.among(scenario, path, given["among"])
    if isinstance(given, Collection) and not isinstance(given, str) and len(given) > 2:
        return Choice.among(scenario, path, given)
    return Variable.of(scenario, path, given)


Effort = Literal["global", "local", "frugal"]
"""How hard to search by simulation. A closed form is always searched globally."""


def find_best(search: Search, effort: Effort = "global", hints: Sequence[Setting] = ()) -> Search:
    """Run a search, on the closed form if its judge allows that and every setting has one. Returns the one that ran."""
    if search.evaluator.method != "simulation":
        try:
            return _searched(search.with_evaluator(method="exact"), effort, hints)
        except NoClosedForm as reason:
            if search.evaluator.method == "exact":
                raise InputError(f"method: is 'exact', but {reason}. Use 'auto' or 'simulation'.") from None
    search = search.with_evaluator(method="simulation", rare_below=0)
    if effort != "global":
        return _searched(search, effort, hints)
    first = _searched(_conditioning_at(search, search.own_setting()), effort, hints)
    # An event that is common where a search begins may be rare where it ends, and be what drew it there.
    again = _conditioning_at(first, first.best)
    if again.evaluator.conditioned == first.evaluator.conditioned:
        return first
    return _searched(again, effort, [*hints, first.best])


def _conditioning_at(search: Search, setting: Setting) -> Search:
    try:
        scenarios = [search.scenario_at(setting)]
    except InputError:
        scenarios = []
    return search.with_evaluator(conditioned=search.evaluator.conditioning(scenarios).conditioned)


def _searched(search: Search, effort: Effort, hints: Sequence[Setting]) -> Search:
    starts = [search.own_setting()]
    if not search.variables:
        search.try_all(starts)
        raise_if_error(search.seen[search.best])
        return search
    if effort == "global" or search.exact:
        count = search.evaluator.replications
        fewer = max(count // 4, min(count, 300))
        rough = search if search.exact or fewer == count else search.with_evaluator(replications=fewer)
        # This shows at once if there is no closed form, and gives the short runs something to beat.
        rough.try_all(starts)
        with rough.screening():
            rough.explore()
        starts = sorted(rough.losses, key=rough.losses.__getitem__)[: 2 + 2 * len(search.variables)]
    search.try_all([*starts, *hints])
    with search.screening():
        if effort == "frugal" and not search.exact:
            search.nudge(search.best)
        else:
            search.refine(search.best)
        if effort == "global" and len(search.variables) > 2:
            search.refine_elsewhere()
        if effort == "global" and try_shared_stops(search):
            search.refine(search.best)
    raise_if_error(search.seen[search.best])
    return search


def typeable(search: Search, setting: Setting) -> Setting:
    """A setting with few digits that is as feasible, and whose objective is the same but for a part of its error."""
    scores = search.scores_at(setting)
    if not scores:
        return setting
    objective = scores[search.objective]
    tolerance = max(1e-7 * abs(objective.mean), objective.se / 3)
    digits = _SIMULATED_DIGITS if objective.se else _EXACT_DIGITS

    def does_as_well(other: Setting) -> bool:
        theirs = search.scores_at(other)
        if not theirs or search.feasible(other) != search.feasible(setting):
            return False
        loss = search.sign * (theirs[search.objective].mean - objective.mean)
        # A closed form's setting is reported in full beside this one, so the two must agree.
        return (abs(loss) if search.exact else loss) <= tolerance

    nearest = setting
    for axis, value in enumerate(setting):
        nearest = search.moved(nearest, axis, next(roundings(value, digits)))
    if does_as_well(nearest):
        return nearest
    typed = setting
    for axis, value in enumerate(setting):
        candidates = [search.moved(typed, axis, each) for each in roundings(value, digits)]
        typed = next(filter(does_as_well, candidates))
    return typed


def best_values(search: Search, effort: Effort = "global", hints: Sequence[Setting] = ()) -> dict[str, float]:
    """The best value of each path, ready to be typed in. A checkpoint keeps them."""

    def work_out() -> dict[str, float]:
        finished = find_best(search, effort, hints)
        best = finished.best
        return finished.values(best if best == finished.own_setting() else typeable(finished, best))

    evaluator = search.evaluator
    question = ["search", VERSION, search.scenario, search.variables, effort, hints]
    question += [evaluator.metrics, evaluator.method, evaluator.replications, evaluator.seed, evaluator.conditioned]
    values: dict[str, float] = evaluator.runner.remember(question, work_out)
    return values
