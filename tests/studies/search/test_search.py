"""The methods of the search, on objectives whose optima are known."""

import math
from dataclasses import dataclass, field
from types import SimpleNamespace

import pytest

import pmsim
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.optimize.sensitivity import profile_of
from pmsim.studies.search.planned_cost import planned_cost_rate
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import find_best, rounded_point, variables_of
from pmsim.studies.search.variables import Variable, grid_of
from tests.helpers import every, scenario

X, Y, N, M = "failure.repair.cost", "failure.repair.duration", "fleet.units", "fleet.crews"
INTERVAL = "maintenance.pm.when.interval"
CASE = scenario(horizon=1000, repair={"cost": 1, "duration": 1}, maintenance=[{"when": every(100)}], fleet={"crews": 1})


@dataclass(frozen=True)
class Formula:
    """A stand-in evaluator whose cost is a function of the varied values, and whose failures are their sum."""

    cost: object
    paths: list
    method: str
    metrics: tuple = ("cost", "failures")
    replications: int = 400
    conditioned: tuple = ()
    rare_below: int = 0
    asked: list = field(default_factory=list)
    seed: int = 1
    # A formula needs no screening runs, and this setting turns them off.
    runner = SimpleNamespace(resumes_first_release=True)

    def with_conditioning(self, scenarios):
        return self

    def scores(self, scenarios):
        settings = [tuple(each.value_at(path) for path in self.paths) for each in scenarios]
        self.asked.extend(settings)
        exact = pmsim.Estimate.exact
        return [{"cost": exact(self.cost(*values)), "failures": exact(sum(values))} for values in settings]


def search_of(cost, vary, method="exact", constraints=(), case=CASE):
    limits = [Constraint.parse(text) for text in constraints]
    return Search(case, variables_of(case, vary), Formula(cost, list(vary), method), limits)


def bowl(*centres):
    return lambda *values: 1 + sum(math.log(value / centre) ** 2 for value, centre in zip(values, centres, strict=True))


@pytest.mark.parametrize(("method", "within", "most"), [("exact", 1e-6, 110), ("simulation", 0.025, 40)])
@pytest.mark.parametrize("centre", [1.3, 17, 640])
def test_one_real_variable(method, within, most, centre):
    search = find_best(search_of(bowl(centre), {X: (1, 1000)}, method))
    assert search.best == pytest.approx((centre,), rel=within)
    assert len(search.evaluator.asked) <= most


@pytest.mark.parametrize(("method", "within", "most"), [("exact", 1e-5, 600), ("simulation", 0.08, 150)])
def test_a_slanted_valley(method, within, most):
    search = find_best(
        search_of(lambda x, y: bowl(7, 40)(x, y) + math.log(x * y / 280) ** 2, {X: (1, 100), Y: (1, 100)}, method)
    )
    assert search.best == pytest.approx((7, 40), rel=within)
    assert len(search.evaluator.asked) <= most


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_deeper_of_two_valleys_far_from_the_start(method):
    def cost(x, n, m):
        return min(bowl(2, 2, 2)(x, n, m), bowl(60, 17, 13)(x, n, m) - 0.5)

    x, *wholes = find_best(search_of(cost, {X: (1, 100), N: (1, 20), M: (1, 20)}, method)).best
    assert (x, wholes) == (pytest.approx(60, rel=0.025), [17, 13])


def test_the_other_valley_is_refined_from_the_best_point_that_is_not_a_neighbour():
    search = search_of(lambda n: min(abs(n - 2), abs(n - 13) * 0.6 - 0.1) + 1, {N: (1, 25)})
    search.refine((2,))
    assert search.best == (2,)
    search.refine_other_valley()
    assert search.best == (13,)


def test_a_whole_number_is_stepped_with_the_real_one_following_it():
    search = search_of(lambda x, n: 50 * math.log(x / n) ** 2 + (n - 6) ** 2, {X: (1, 20), N: (1, 20)})
    search.refine((2.0, 2))
    assert search.best == pytest.approx((6, 6))


def test_a_count_that_changes_nothing_is_lowered_off_its_plateau():
    search = search_of(lambda n: 1 + abs(min(n, 40) - 37), {N: (1, 1000)})
    search.refine((900,))
    assert (search.best, len(search.seen) < 40) == ((37,), True)


def test_a_scan_finds_a_far_valley_that_a_frugal_search_misses():
    def two_valleys(x):
        return min(math.log(x) ** 2 + 1, math.log(x / 300) ** 2)

    frugal, scan = (
        find_best(search_of(two_valleys, {X: (0.5, 1000)}, "simulation"), each) for each in ("frugal", "scan")
    )
    assert (frugal.best[0], scan.best[0]) == pytest.approx((1, 300), rel=0.01)


def test_a_frugal_search_walks_downhill_in_few_steps():
    search = find_best(search_of(bowl(3, 4), {X: (1, 100), N: (1, 20)}, "simulation"), "frugal")
    assert search.best == pytest.approx((3, 4))
    assert len(search.seen) <= 25


def test_a_local_search_takes_a_hint_and_explores_nothing():
    def cost(x):
        return min(bowl(1.5)(x), bowl(80)(x) - 0.5)

    near, hinted = (
        find_best(search_of(cost, {X: (1, 100)}, "simulation"), "local", hints) for hints in ([], [(70.0,)])
    )
    assert (*near.best, *hinted.best) == pytest.approx((1.5, 80), rel=0.025)


def test_a_constraint_is_followed_along_its_edge():
    """The nearest point to (5, 9) with x + y ≤ 8 is (2, 6)."""
    search = search_of(
        lambda x, y: 1 + (x - 5) ** 2 + (y - 9) ** 2, {X: (0, 10), Y: (0, 10)}, constraints=["failures<=8"]
    )
    best = find_best(search).best
    assert (best, sum(best) <= 8) == (pytest.approx((2, 6), rel=1e-6), True)


def test_if_nothing_is_feasible_the_nearest_is_best():
    search = find_best(search_of(bowl(3), {X: (1, 5)}, constraints=["failures>=9"]))
    assert (search.best, search.feasible(search.best)) == ((5,), False)


def sawtooth(interval):
    """With k stretches it is k + 137²/k."""
    return math.ceil(1000 / interval * (1 - 1e-9)) + interval * 137**2 / 1000


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_right_tooth_among_hundreds(method):
    assert find_best(search_of(sawtooth, {INTERVAL: (2, 500)}, method)).best == (1000 / 137,)


def test_an_optimum_inside_a_tooth():
    def cost(interval):
        return 100 * abs(math.ceil(1000 / interval * (1 - 1e-9)) - 8) + (interval - 131) ** 2 / 100

    search = search_of(cost, {INTERVAL: (20, 500)})
    search.try_all([(200.0,)])
    assert search._across_jumps((200.0,), 0) == pytest.approx((131,))


def test_a_line_has_the_far_side_of_each_jump_if_they_are_few():
    def line(low, high, case=CASE):
        return [value for (value,) in search_of(sawtooth, {INTERVAL: (low, high)}, case=case).line((low,), 0, 3)]

    assert line(220, 600) == [220, 250, 1000 / 3, 410, 500, 600]
    assert line(160, 600) == [160, 1000 / 6, 200, 250, 1000 / 3, 380, 500, 600]
    assert line(120, 480) == [120, 300, 480]
    assert line(220, 600, CASE.with_values({"run.horizon": "cycle", "replacement.when": every(9)})) == [220, 410, 600]


def test_the_start_is_the_scenarios_own_value_or_the_middle():
    assert search_of(bowl(1, 1, 1), {X: (2, 4), Y: (0, 4), "run.max_events": (10, 20)}).given_point() == (2, 1, 15)


@pytest.mark.parametrize(
    ("changes", "metric", "skipped"),
    [
        ({}, "cost", True),
        ({"costs.discount_rate": 0.1}, "cost", False),
        ({"failure.major": {"probability": 0.1, "then": "end"}}, "cost", False),
        ({"failure.major": {"probability": 0.1}}, "cost", True),
        ({}, "failures", False),
    ],
)
def test_tasks_that_alone_cost_ten_times_the_best_are_not_evaluated(changes, metric, skipped):
    case = CASE.with_values({"maintenance.pm.cost": 1} | changes)
    search = search_of(lambda _: 20, {INTERVAL: (1, 500)}, case=case).with_evaluator(metrics=(metric,))
    assert search.scores_at((20.0,))
    assert (search.scores_at((5.01,)) is None, search.scores_at((4.99,)) is None) == (False, skipped)


def test_a_cost_rate_has_the_same_limit_on_planned_cost():
    case = CASE.with_values(
        {"replacement.when": every(9), "run.horizon": "cycle", "replacement.cost": 1, "maintenance.pm.cost": 1}
    )
    search = search_of(bowl(1), {INTERVAL: (1, 500)}, case=case).with_evaluator(metrics=("cost_rate",))
    search.record((20.0,), {"cost_rate": pmsim.Estimate.exact(0.5)})
    assert search._planned_cost_limit() == 5


def test_the_planned_cost_rate():
    tasks = [
        {"name": "a", "when": every(4), "cost": 12, "delay": 1, "duration": 2, "late": 3},
        {"name": "b", "when": every(1, count=3), "cost": 6},
        {"name": "c", "when": every(1, first=3), "cost": 9},
    ]
    assert planned_cost_rate(scenario(maintenance=tasks, fleet={"units": 5})) == pytest.approx(1.2 * 0.5 * 5)
    assert planned_cost_rate(scenario(maintenance=tasks[1:])) == planned_cost_rate(CASE) == 0


def test_a_setting_is_rounded_to_the_side_that_keeps_its_cost_and_its_constraint():
    assert rounded_point(
        search_of(lambda t, x: 5 + (t < 1000 / 3), {INTERVAL: (2, 500), X: (0, 1)}), (1000 / 3, 1 / 3)
    ) == (
        333.334,
        0.333333,
    )
    assert rounded_point(search_of(lambda x: 1, {X: (0, 1)}, constraints=["failures<=0.6666667"]), (2 / 3,)) == (
        0.666666,
    )
    assert rounded_point(search_of(lambda x: x, {X: (0, 1)}), (2 / 3,)) == (0.6666667,)


def test_the_range_of_a_whole_number_and_of_one_that_reaches_its_bounds():
    search = find_best(search_of(lambda n: 100 + abs(n - 400) / 50, {N: (1, 1000)}))
    assert profile_of(search, search.best, 0).typed_near == (350, 450)
    flat = find_best(search_of(lambda x: 100 + x / 100, {X: (1.23456, 7.65432)}))
    profile = profile_of(flat, flat.best, 0)
    assert (profile.near, profile.typed_near) == ((1.23456, 7.65432), (1.235, 7.654))


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Variable(X, 2, 10, False), [2, 4, 6, 10]),
        (Variable(X, 0, 16, False), [0, 4, 8, 16]),
        (Variable(X, 2, 32, False), [2, 4, 8, 32]),
        (Variable(N, 1, 29, True), [1, 8, 15, 29]),
        (Variable(N, 1, 30, True), [1, 1, 4, 30]),
    ],
)
def test_a_wide_range_is_spaced_by_ratios(variable, values):
    assert [variable.at(share) for share in (0, 0.25, 0.5, 1)] == pytest.approx(values)
    if not variable.whole:
        assert list(map(variable.share, values)) == pytest.approx([0, 0.25, 0.5, 1])


def test_each_whole_number_has_an_equal_share():
    variable = Variable.of(CASE, N, (0.5, 4.5))
    assert [variable.at(share / 100) for share in (24, 26, 49, 51, 74, 76)] == [1, 2, 2, 3, 3, 4]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "from 1 to 500"),
        (dict.fromkeys(map(str, range(501)), (0, 1)), "has 501 paths"),
        ({"maintenance.*.when.age": (1, 2)}, "matches nothing"),
        ({X: {"among": [1, 1]}}, "1 allowed values"),
        ({X: [1, -2, 3]}, "-2"),
        ({X: (1, 1)}, "low below high"),
        ({X: (1, math.inf)}, "finite bounds"),
        ({X: (-math.inf, 1)}, "finite bounds"),
        ({X: (1,)}, "a low and a high"),
        ({X: 5}, "a low and a high"),
        ({N: (1.5, 2.5)}, "fewer than two"),
        ({"failure.major.probability": (0, 2)}, "probability"),
    ],
)
def test_bad_ranges(vary, message):
    with pytest.raises(pmsim.InputError, match=message):
        variables_of(CASE, vary, allows_many=True)


def test_a_grid():
    assert len(grid_of({"a": range(2500)})) == len(grid_of({"a": range(50), "b": range(50)})) == 2500
    for values, message in ((range(2501), "limit"), ("12", "needs a list"), (12, "needs a list")):
        with pytest.raises(pmsim.InputError, match=message):
            grid_of({"a": values})


@pytest.mark.parametrize(("method", "points", "within"), [("exact", 65, 1e-5), ("simulation", 13, 0.01)])
def test_a_profile_is_finer_on_a_closed_form(method, points, within):
    """Within 1% of the best, |log(x/30)| is at most 0.1. By simulation each setting is dear, so few are tried."""
    search = search_of(bowl(30), {X: (1, 1000)}, method)
    profile = profile_of(search, (30.0,), 0)
    assert profile.near == pytest.approx((30 * math.exp(-0.1), 30 * math.exp(0.1)), rel=within)
    grid = [1000 ** (step / (points - 1)) for step in range(points)]
    assert all(min(abs(value / point - 1) for value in profile.values) < 1e-9 for point in grid)
    assert len(profile.values) <= points + 3 + 2 * (14 if method == "exact" else 7)


def test_a_valley_two_steps_away_counts_as_another():
    search = search_of(lambda x, n: {2: 1, 4: 0.5 + bowl(3)(x) - 1}.get(n, 9), {X: (1, 20), N: (1, 9)})
    search.refine((15.0, 2))
    search.refine_other_valley()
    assert search.best == pytest.approx((3, 4))


def test_the_least_cost_at_a_jump_is_found_exactly_from_any_tooth():
    search = search_of(sawtooth, {INTERVAL: (2, 500)})
    for start in (2.2, 3.1, 7, 7.6, 11, 300):
        search.try_all([(start,)])
        assert search._across_jumps((start,), 0) == (1000 / 137,)


@pytest.mark.parametrize(("method", "grid"), [("exact", 65), ("simulation", 17)])
def test_one_variable_is_explored_on_a_grid(method, grid):
    search = search_of(bowl(3), {X: (0.5, 2)}, method)
    search.explore()
    assert sorted(search.seen) == sorted({(1,), *((0.5 + 1.5 * step / (grid - 1),) for step in range(grid))})


@pytest.mark.parametrize(("method", "size", "design"), [("exact", 2, 64), ("simulation", 2, 32), ("simulation", 3, 64)])
def test_several_are_explored_on_a_balanced_design_and_then_by_evolution(method, size, design):
    paths = [X, Y, "failure.repair.delay"][:size]
    search = search_of(
        lambda *values: sum((value - 0.3) ** 2 for value in values), dict.fromkeys(paths, (0, 1)), method
    )
    search.explore()
    sobol, later = search.evaluator.asked[:design], search.evaluator.asked[design + 1 :]
    assert sorted(int(point[0] * design) for point in sobol) == list(range(design))
    assert search.best in later
    assert len(later) <= (8 * size * (6 * size + 1) if method == "exact" else 4 * size * (2 * size + 1))


@pytest.mark.parametrize(("count", "rough"), [(4000, 1000), (800, 300), (100, 100)])
def test_by_simulation_the_range_is_explored_with_fewer_replications(count, rough):
    sizes = []

    class Counting(Formula):
        def scores(self, scenarios):
            sizes.append(self.replications)
            return super().scores(scenarios)

    find_best(Search(CASE, variables_of(CASE, {X: (1, 9)}), Counting(bowl(3), [X], "simulation", replications=count)))
    assert (sizes[0], sizes[-1]) == (rough, count)


def test_evolution_keeps_within_the_ranges():
    search = search_of(lambda x, y: 3 - x - y, {X: (0, 1), Y: (0, 1)})
    search.explore()
    # A trial beyond a bound would be cut back to exactly 1, which is where the scenario itself stands.
    assert [setting for setting in search.seen if 1 in setting] == [(1, 1)]


def test_a_count_that_changes_the_loss_is_not_on_a_plateau():
    search = search_of(lambda n: n, {N: (1, 50)})
    search.try_all([(30,)])
    assert search._off_plateaus((30,)) == (30,)


def test_brents_method_finds_the_edge_of_a_constraint_in_any_unit():
    for unit in (1e-6, 1, 1e6):
        search = search_of(
            lambda x, unit=unit: 200 - x / unit, {X: (0, 100 * unit)}, constraints=[f"failures<={3 * unit}"]
        )
        search.try_all([(unit,)])
        assert search._brent_search((unit,), 0, 0, 100 * unit) == pytest.approx((3 * unit,), rel=1e-6)


def test_each_end_of_the_range_is_sought_next_to_the_last_point_inside():
    search = search_of(lambda x: 1 if 3.7 < x < 8.2 else 2, {X: (0, 12)}, "simulation")
    profile = profile_of(search, (6.0,), 0)
    assert profile.near == pytest.approx((3.7, 8.2), rel=0.01)
    assert [value for value in search.evaluator.asked[13:] if not (3 < value[0] < 4 or 8 < value[0] < 9)] == []
    assert len(set(search.evaluator.asked[13:])) <= 5 + 4 + 2


def test_a_neighbour_of_the_best_is_not_another_valley():
    """The neighbours of 2 are better than any point tried in the other valley, whose floor is at 14."""
    search = search_of(lambda n: 1 + abs(n - 2) / 10 if n < 4 else 0.5 + abs(n - 14), {N: (1, 25)})
    search.try_all([(1,), (2,), (3,)])
    search.refine_other_valley()
    assert search.best == (14,)
