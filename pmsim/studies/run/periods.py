"""Cutting the horizon into periods, such as years."""

import math

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.periods import Period
from pmsim.results.sample import Sample
from pmsim.simulation.runner.periods import MOST_PERIODS, shortest_period


def period_ends(scenario: Scenario, period: float) -> tuple[float, ...]:
    """The time at which each period ends. The last ends at the horizon, so it may be shorter."""
    horizon = scenario.run.horizon
    if isinstance(horizon, str):
        raise InputError(f"period: is {period:g}, but run.horizon is '{horizon}'. Give a horizon of fixed length.")
    if not 0 < period < math.inf:
        raise InputError(f"period: is {period:g}, but must be a time above 0, such as {horizon / 10:g}.")
    if not horizon / MOST_PERIODS * (1 - 1e-12) <= period:
        raise InputError(
            f"period: is {period:g}, but the horizon of {horizon:g} can be cut into at most {MOST_PERIODS} periods."
            f" Give a period of {shortest_period(scenario):g} or more."
        )
    count = math.ceil(horizon / period * (1 - 1e-8))
    return (*(float(period * number) for number in range(1, count)), float(horizon))


def periods_of(sample: Sample, ends: tuple[float, ...]) -> tuple[Period, ...]:
    if not sample.periods:
        return ()
    estimates = sample.estimates()
    causes = {f"cost.{cause}": cost for cause, cost in estimates.family("cost", "money").items()}
    used = [name for name in sample.periods.summaries if name.startswith("part.")]
    parts = {name: estimates.of_part(name.removeprefix("part.").removesuffix(".used"))["used"] for name in used}
    return sample.periods.periods(ends, estimates.all() | causes | parts)
