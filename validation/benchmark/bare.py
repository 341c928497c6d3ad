"""The least that Kijima I could cost: loops that only draw and invert, with no features and no statistics."""

import random
from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

_LANES = 8192


def numpy_loop(shape: float, replications: int) -> float:
    """The failures of workload w2 in all."""
    generator, failures = np.random.default_rng(1), 0
    for _ in range(replications // _LANES):
        time = np.zeros(_LANES)
        while len(time):
            age = 0.05 * time
            time = time + 10 * ((age**shape + generator.standard_exponential(len(time))) ** (1 / shape) - age)
            time = time if time.max() < 100 else time[time < 100]
            failures += len(time)
    return failures


def simpy_loop(shape: float, replications: int) -> float:
    generator, failures = random.Random(1), 0

    def unit(env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        nonlocal failures
        while True:
            age = 0.05 * env.now
            yield env.timeout(10 * ((age**shape + generator.expovariate(1)) ** (1 / shape) - age))
            failures += 1

    for _ in range(replications):
        env = simpy.Environment()
        env.process(unit(env))
        env.run(until=100)
    return failures
