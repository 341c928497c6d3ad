"""Shared stops of machines in series, checked against a brute-force search of the exact cost."""

import itertools
import math

import pytest

import pmsim
from tests.helpers import every, plant

REPAIR, PM, STOP, SHAPE = 2000, 300, 5000, 2.5


def exact_cost(intervals, scales, horizon):
    """Repairs are minimal and PMs perfect, and PMs at one time share a stop."""
    cost, stops = 0.0, set()
    for interval, scale in zip(intervals, scales, strict=True):
        count = math.ceil(horizon / interval - 1e-9) - 1
        failures = count * (interval / scale) ** SHAPE + ((horizon - count * interval) / scale) ** SHAPE
        cost += (REPAIR + STOP) * failures + PM * count
        stops |= {round(turn * interval / horizon, 9) for turn in range(1, count + 1)}
    return cost + STOP * len(stops)


def line(scales, triggers, horizon):
    equipment = [
        {
            "name": f"m{number}",
            "failure": {"intensity": {"kind": "weibull", "shape": SHAPE, "scale": scale}, "repair": {"cost": REPAIR}},
            "maintenance": {"when": when, "cost": PM},
        }
        for number, (scale, when) in enumerate(zip(scales, triggers, strict=True))
    ]
    return plant(equipment, horizon, system={"series": [each["name"] for each in equipment]}, costs={"stop_cost": STOP})


def times_of(scenario):
    return [getattr(task.when, "age", None) or task.when.interval for task in scenario.tasks]


def calendar(interval):
    return every(interval, clock="calendar")


def at_age(age):
    return {"kind": "at_age", "age": age}


@pytest.mark.parametrize(
    ("scales", "given", "trigger", "horizon"),
    [
        ((0.23, 1.9), (0.17, 0.6), at_age, 2.5),
        ((2000, 3500, 5000, 19_000), (4380,) * 4, calendar, 21_900),
    ],
)
def test_tasks_are_found_together(scales, given, trigger, horizon):
    least = min(
        exact_cost([multiple * horizon / stops for multiple in (1, *multiples)], scales, horizon)
        for stops in range(6, 22)
        for multiples in itertools.product(range(1, 6), repeat=len(scales) - 1)
    )
    result = pmsim.optimize(line(scales, map(trigger, given), horizon), replications=300)
    assert exact_cost(times_of(result.scenario), scales, horizon) < 1.02 * least


def test_a_task_joins_the_stops_of_one_that_is_not_varied():
    scales, horizon = (3000, 12_000), 21_900
    least = min(exact_cost([1700, 1700 * multiple], scales, horizon) for multiple in range(1, 6))
    case = line(scales, map(calendar, (1700, 1100)), horizon)
    result = pmsim.optimize(case, {"equipment.1.maintenance.0.when.interval": (500, 9000)}, replications=300)
    assert exact_cost(times_of(result.scenario), scales, horizon) == pytest.approx(least)


def test_a_task_that_never_pays_does_not_set_the_period_of_the_others():
    scales, horizon = (2000, 2600, 3200, 9000), 20_000
    least = min(
        exact_cost([*(multiple * horizon / stops for multiple in (1, *multiples)), horizon], scales, horizon)
        for stops in range(6, 30)
        for multiples in itertools.product((1, 2, 3), repeat=2)
    )
    case = line(scales, map(calendar, (900, 1700, 2300, 3100)), horizon)
    result = pmsim.optimize(case.with_values({"equipment.m3.maintenance.0.cost": 60_000}), replications=100)
    assert [path.split(".")[1] for path in result.advice.drops] == ["m3"]
    assert exact_cost([*times_of(result.scenario), horizon], scales, horizon) < 1.02 * least
