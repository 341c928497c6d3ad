"""How the long run is simulated: by a renewal cycle if there is one, and else by a window after a warm-up."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from fractions import Fraction

from pmsim.errors import InputError
from pmsim.model.long_run import is_long_run, renewal_cycle, with_horizon
from pmsim.model.plant.stalling import standstill
from pmsim.model.plant.weather import Weather
from pmsim.model.scenario import Scenario
from pmsim.results.rounding import rounded_up
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Window
from pmsim.simulation.variance_reduction.pilot import workload
from pmsim.simulation.variance_reduction.time_scales import TimeScale, TimeScales, time_scales

_WARM_UP, _SPREAD, _WINDOW = 8, 4, 16
"""In units of the slowest time scale. What is left of the start then is about e⁻⁸ of it, for a 16th of the window."""
_FEWEST_JOBS = 400
"""A window has at least about this many jobs, so that one replication says something."""
_LONGEST_CYCLE = 2000
"""A cycle with more jobs than this is so long that a window does as well."""


@dataclass(frozen=True)
class Method:
    """What is simulated for a scenario."""

    scenario: Scenario
    """The scenario with a time or a cycle as its horizon."""
    is_long_run: bool = False
    window: Window | None = None
    """The part of each replication that counts, if it is not the whole."""
    slowest: TimeScale | None = None
    """The time scale from which pmsim chose the window."""
    period: float = 0.0
    """The time of which the window's lengths are multiples, or 0."""


_recent: deque[tuple[Scenario, Method]] = deque(maxlen=64)


def method_for(scenario: Scenario) -> Method:
    """The method for any scenario. It depends on no seed. Raises `InputError` if a long run does not exist."""
    if not is_long_run(scenario):
        return Method(scenario)
    for known, method in tuple(_recent):
        if known is scenario:
            return method
    if reason := standstill(scenario):
        raise InputError(f"{reason} So there is no long run. Lower it, or give call_out.at_latest.")
    method = _by_cycle(scenario) or _by_window(scenario)
    _recent.append((scenario, method))
    return method


def methods_for(scenarios: Sequence[Scenario]) -> tuple[Method, ...]:
    """The methods for scenarios that are compared. Those on one calendar share a window and its random numbers."""
    methods = [method_for(scenario) for scenario in scenarios]
    windows = [method.window for method in methods if method.window and method.slowest]
    if len(windows) < len(methods) or len(set(windows)) == 1 or len({method.period for method in methods}) > 1:
        return tuple(methods)
    window = Window(*map(max, zip(*map(astuple, windows), strict=True)))
    return tuple(
        replace(method, scenario=with_horizon(scenario, window.horizon), window=window)
        for method, scenario in zip(methods, scenarios, strict=True)
    )


def fewest_replications(scenario: Scenario, usual: int) -> int:
    """The fewest replications for a run of a study. A window holds many cycles, so an eighth as many will do."""
    return max(usual // 8, 30) if method_for(scenario).window else usual


def simulated(scenario: Scenario) -> Scenario:
    """The scenario as the engines run it, with a time or a cycle as its horizon."""
    return method_for(scenario).scenario


def _by_cycle(scenario: Scenario) -> Method | None:
    is_chosen = scenario.run.warm_up is None and scenario.run.window is None
    # PFDavg needs its weighted run, which a cycle cannot have.
    cycle = renewal_cycle(scenario) if is_chosen and not any(mode.hidden for mode in scenario.modes) else None
    with suppress(InputError):
        if (
            cycle
            and workload(Plan(cycle.with_values({"run.max_events": 4 * _LONGEST_CYCLE})), 0).events < _LONGEST_CYCLE
        ):
            return Method(cycle, is_long_run=True)
    return None


def _by_window(scenario: Scenario) -> Method:
    warm_up, length, slowest, period = scenario.run.warm_up, scenario.run.window, None, 0.0
    window = Window(warm_up or 0.0, 0.0, length or 0.0)
    if warm_up is None or length is None:
        found = time_scales(scenario)
        slowest = max(found.scales, default=TimeScale(0.0, ""))
        chosen, period = _window_for(scenario, found, slowest.time)
        window = Window(
            chosen.warm_up if warm_up is None else warm_up,
            chosen.spread if warm_up is None else 0.0,
            length or chosen.length,
        )
    return Method(with_horizon(scenario, window.horizon), True, window, slowest, period)


def _window_for(scenario: Scenario, found: TimeScales, scale: float) -> tuple[Window, float]:
    """A window, and the calendar's period. Its lengths are multiples of that, so that every date counts alike."""
    rate = sum(found.job_rates.values()) + sum(shock.rate for shock in scenario.shock)
    length = max(_WINDOW * scale, _FEWEST_JOBS / rate if rate > 1e-90 else 0.0) or 1.0
    shifts = [crew.shift.period for crew in scenario.crew if crew.shift]
    shifts += [_period_of(crew.weather) for crew in scenario.crew if crew.weather]
    period = _common_period(sorted([*found.periods, *shifts], reverse=True), length / 4)

    def whole(time: float, multiple: int = 1) -> float:
        return period * multiple * math.ceil(time / period / multiple - 1e-6) if period else rounded_up(time, 2)

    if not scale:
        return Window(0.0, 0.0, whole(length, 2)), period
    return Window(whole(_WARM_UP * scale), whole(_SPREAD * scale, 2), whole(length, 2)), period


def _period_of(weather: Weather) -> float:
    """The shortest window in which every row of the record counts alike, over all the starts that may be drawn."""
    is_even = weather.start_every and abs(weather.length / weather.start_every - weather.starts) <= 0.05
    return weather.start_every if weather.start_every and is_even else weather.length


def _common_period(periods: list[float], longest: float) -> float:
    """A multiple of the first period, and of as many of the others as it can be without passing `longest`."""
    common = periods[0] if periods else 0.0
    for period in periods[1:]:
        ratio = Fraction(common / period).limit_denominator(16)
        if math.isclose(ratio, common / period, rel_tol=1e-9) and common * ratio.denominator <= longest:
            common *= ratio.denominator
    return common
