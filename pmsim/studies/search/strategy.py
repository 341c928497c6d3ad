"""Runs a search from start to finish, on a closed form if there is one, and rounds the best point."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.rounding import rounded_up, roundings
from pmsim.studies.evaluation.evaluator import NoClosedForm, raise_if_error
from pmsim.studies.search.search import Point, Search
from pmsim.studies.search.shared_stops import try_shared_stops
from pmsim.studies.search.variables import Choice, Variable, refuse_detaching, refuse_run_settings, without_wildcards
from pmsim.version import VERSION

MOST_IN_GLOBAL_SEARCH = 8
MOST_IN_COORDINATE_SEARCH = 500
_EXACT_DIGITS, _SIMULATED_DIGITS = 6, 3


def variables_of(scenario: Scenario, vary: Mapping[str, Iterable[Any]], *, allows_many: bool = False) -> list[Variable]:
    """The decision variables that a `vary` argument describes.

    With `allows_many`, as in `optimize`, it may have up to 500 paths and lists of allowed values.
    """
    vary, most = without_wildcards(scenario, vary), MOST_IN_COORDINATE_SEARCH if allows_many else MOST_IN_GLOBAL_SEARCH
    if not 1 <= len(vary) <= most:
        raise InputError(f"vary: has {len(vary)} paths, but this search takes from 1 to {most}.")
    refuse_run_settings(vary)
    refuse_detaching(scenario, vary)
    return [
        _variable(scenario, path, given) if allows_many else Variable.of(scenario, path, given)
        for path, given in vary.items()
    ]


def _variable(scenario: Scenario, path: str, given: Iterable[Any]) -> Variable:
    """A range or a list of allowed values. Two numbers mean a low and a high, so two allowed values need `among`."""
    if isinstance(given, Mapping) and list(given) == ["among"]:
        return Choice.among(scenario, path, given["among"])
    if isinstance(given, Collection) and not isinstance(given, str) and len(given) > 2:
        return Choice.among(scenario, path, given)
    return Variable.of(scenario, path, given)


Effort = Literal["global", "local", "scan", "frugal"]
"""How hard to search by simulation. A closed form is always searched globally.

"global" explores the whole ranges and then refines the best points, "local" only refines the starting points, and
"frugal" takes a few long strides downhill from the first hint. "scan" first looks along each whole range in turn.
"""


def find_best(search: Search, effort: Effort = "global", hints: Sequence[Point] = ()) -> Search:
    """Run a search, and return its last stage. `hints` are further points to start from.

    The search uses closed forms if its evaluator allows that and every point has one. Otherwise it simulates.
    """
    if search.evaluator.method != "simulation":
        try:
            return _run_search(search.with_evaluator(method="exact"), effort, hints)
        except NoClosedForm as reason:
            if search.evaluator.method == "exact":
                raise InputError(f"method: is 'exact', but {reason}. Use 'auto' or 'simulation'.") from None
    search = search.with_evaluator(method="simulation", rare_below=0)
    if effort != "global":
        return _run_search(search, effort, hints)
    first = _run_search(_conditioning_at(search, search.given_point()), effort, hints)
    # An event that is common where a search begins may be rare where it ends, and be what drew it there.
    again = _conditioning_at(first, first.best)
    if again.evaluator.conditioned == first.evaluator.conditioned:
        return first
    return _run_search(again, effort, [*hints, first.best])


def _conditioning_at(search: Search, point: Point) -> Search:
    """A new search that also counts at their expectation the events that are rare at this point."""
    try:
        scenarios = [search.scenario_at(point)]
    except InputError:
        scenarios = []
    return search.with_evaluator(conditioned=search.evaluator.with_conditioning(scenarios).conditioned)


def _run_search(search: Search, effort: Effort, hints: Sequence[Point]) -> Search:
    """Explore the ranges if the effort is global, and then refine the best points."""
    starts = [search.given_point()]
    if not search.variables:
        search.try_all(starts)
        raise_if_error(search.seen[search.best])
        return search
    if effort == "global" or search.exact:
        count = search.evaluator.replications
        fewer = max(count // 4, min(count, 300))
        rough = search if search.exact or fewer == count else search.with_evaluator(replications=fewer)
        # This shows at once if there is no closed form, and gives the screening runs a loss to beat.
        rough.try_all(starts)
        with rough.screening():
            rough.explore()
        starts = sorted(rough.losses, key=rough.losses.__getitem__)[: 2 + 2 * len(search.variables)]
    if effort in ("frugal", "scan") and not search.exact:
        _search_frugally(search, (hints or starts)[0], scans=effort == "scan")
    else:
        search.try_all([*starts, *hints])
        with search.screening():
            search.refine(search.best)
            if effort == "global" and len(search.variables) > 2:
                search.refine_other_valley()
            if effort == "global" and try_shared_stops(search):
                search.refine(search.best)
    raise_if_error(search.seen[search.best])
    return search


def _search_frugally(search: Search, start: Point, *, scans: bool) -> None:
    search.try_all([start])
    if scans:
        with search.screening():
            search.try_all([search.given_point()])
            for axis in range(len(start)):
                search.try_all(search.line(search.best, axis, 7))
    search.step_downhill(search.best)


def rounded_point(search: Search, point: Point) -> Point:
    """The point rounded to as few digits as keep its feasibility and its objective.

    The objective may worsen by a third of its standard error, or change by one part in ten million if it is exact.
    """
    scores = search.scores_at(point)
    if not scores:
        return point
    objective = scores[search.objective]
    tolerance = max(1e-7 * abs(objective.mean), objective.se / 3)
    digits = _SIMULATED_DIGITS if objective.se else _EXACT_DIGITS

    def does_as_well(other: Point) -> bool:
        theirs = search.scores_at(other)
        if not theirs or search.feasible(other) != search.feasible(point):
            return False
        loss = search.sign * (theirs[search.objective].mean - objective.mean)
        # An exact search also reports the unrounded point, so the two objectives must agree.
        return (abs(loss) if search.exact else loss) <= tolerance

    nearest = point
    for axis, value in enumerate(point):
        nearest = search.moved(nearest, axis, next(roundings(value, digits)))
    if does_as_well(nearest):
        return nearest
    typed = point
    for axis, value in enumerate(point):
        candidates = [search.moved(typed, axis, each) for each in roundings(value, digits)]
        typed = next(filter(does_as_well, candidates))
    return typed


def _rounded_up(search: Search, point: Point) -> Point:
    """The point with few digits, without a further run. Rounding up keeps an interval on the cheap side of a jump."""
    for axis, value in enumerate(point):
        if value > 0 and value != search.given_point()[axis]:
            point = search.moved(point, axis, rounded_up(value, _SIMULATED_DIGITS))
    return point


def best_values(search: Search, effort: Effort = "global", hints: Sequence[Point] = ()) -> dict[str, float]:
    """Run a search, and return the rounded best value of each path. A checkpoint stores the answer."""

    def work_out() -> dict[str, float]:
        finished = find_best(search, effort, hints)
        best = finished.best
        if effort in ("frugal", "scan") and not finished.exact:
            return finished.values(_rounded_up(finished, best))
        return finished.values(best if best == finished.given_point() else rounded_point(finished, best))

    evaluator = search.evaluator
    question = ["search", VERSION, search.scenario, search.variables, effort, hints]
    question += [evaluator.metrics, evaluator.method, evaluator.replications, evaluator.seed, evaluator.conditioned]
    values: dict[str, float] = evaluator.runner.remember(question, work_out)
    return values
