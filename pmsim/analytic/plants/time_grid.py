"""Plants that can be solved on a grid of times: independent units, and a line that halts."""

import math
from collections.abc import Callable

import numpy as np

from pmsim.analytic.assumptions import Solution, constant_rate, finite_horizon, require, require_no_tasks
from pmsim.analytic.numerics.quadrature import Array
from pmsim.analytic.plants.common import (
    JobTotals,
    SystemLosses,
    Total,
    metrics_of,
    require_independent_units,
    require_plain_units,
)
from pmsim.analytic.plants.path_flows import solvable_diagram
from pmsim.analytic.plants.structure_function import StructureFunction, is_short, system_state
from pmsim.analytic.plants.unit_availability import at_constant_rates, form_of
from pmsim.model.scenario import Scenario, sections_of

_SHARES = ("availability", "system_availability", "production_availability")
_FINEST, _MOST_WORK, _GOOD, _USABLE = 2**17, 2**20, 1e-6, 0.01
_COMPLEX_STEP = 1e-30


class _Grid:
    """The horizon cut into equal cells, over which counts and chances are added up."""

    def __init__(self, scenario: Scenario, cells: int) -> None:
        self.cells, self.step = cells, finite_horizon(scenario) / cells
        self._discount = np.exp(-scenario.costs.discount_rate * self.step * (np.arange(cells) + 0.5))

    def count(self, by_cell: Array) -> Total:
        return Total(float(by_cell.sum()), float((by_cell * self._discount).sum()))

    def time(self, chances: Array) -> Total:
        return self.count(chances * self.step)


def _require_affordable(effort: float) -> None:
    """The coarsest grid that gives an answer must not take too long. `effort` is the work for each cell."""
    require(2048 * effort <= 4 * _MOST_WORK, "the plant is too large for the grid")


def _refined(scenario: Scenario, on_grid: Callable[[_Grid], dict[str, float]], effort: float) -> Solution:
    """Halve the step until the answer settles. An availability's error is measured against the unavailability."""
    tries = [on_grid(_Grid(scenario, cells)) for cells in (512, 1024)]
    cells = 2048
    while True:
        tries.append(on_grid(_Grid(scenario, cells)))
        first, second, last = tries[-3:]
        errors = {
            name: 2 * max(abs(value - second[name]), abs(second[name] - first[name]) / 2) + 1e-12
            for name, value in last.items()
        }
        worst = max(
            (errors[name] - 1e-12) / (abs(1 - value if name in _SHARES else value) + 1e-9)
            for name, value in last.items()
        )
        cells *= 2
        if worst < _GOOD or cells > _FINEST or cells * effort > _MOST_WORK:
            break
    require(worst < _USABLE, "the jobs are too short beside the horizon for the grid to resolve")
    return Solution(last, accuracies={name: errors[name] / abs(value) for name, value in last.items() if value})


def solve_independent(scenario: Scenario) -> Solution:
    """Independent units. At each time the system's unavailability P is a polynomial in the units' own, qᵢ.

    The system stops at the rate Σ wᵢ·∂P/∂qᵢ, where wᵢ is unit i's rate of going down. Complex-step differentiation,
    a tiny imaginary step in the qᵢ, gives that sum with no loss of digits.
    """
    diagram = solvable_diagram(scenario)
    require_independent_units(scenario, diagram)
    require_plain_units(scenario)
    forms = [form_of(section, start) for start, section in sections_of(scenario).items()]
    structure, effort = StructureFunction(diagram) if diagram.has_system else None, sum(form.effort for form in forms)
    if structure:
        structure.losses([0.5] * len(forms))
        effort += structure.products / 100
    _require_affordable(effort)

    def on_grid(grid: _Grid) -> dict[str, float]:
        profiles = [form.on_grid(grid.step, grid.cells) for form in forms]
        jobs = [
            JobTotals(equipment, profile.job, grid.count(units * profile.raised), grid.time(units * profile.down))
            for equipment, units in enumerate(diagram.counts)
            for profile in profiles[equipment]
        ]
        if not structure:
            return metrics_of(scenario, diagram, jobs, None)
        down, unmet, short = structure.losses(
            [sum(each.down + 1j * _COMPLEX_STEP * each.raised for each in own) for own in profiles]
        )
        # Tasks can take several units down at one instant, which a sum over single units would miscount.
        stops = None if scenario.tasks else grid.count(down.imag / _COMPLEX_STEP)
        losses = SystemLosses(grid.time(down.real), grid.time(unmet.real), grid.time(short.real), stops)
        return metrics_of(scenario, diagram, jobs, losses)

    return _refined(scenario, on_grid, effort)


def solve_line(scenario: Scenario) -> Solution:
    """A series that halts while any unit is down. It acts as one unit with all the modes, and needs only one crew."""
    diagram, horizon = solvable_diagram(scenario), finite_horizon(scenario)
    require(diagram.halts, "the units do not stop ageing while the system is down (system.when_down)")
    require_no_tasks(scenario)
    require_plain_units(scenario)
    require(not any(each.start_failure for each in diagram.standby.values()), "a repaired unit may fail to start")
    require(all(map(diagram.stops_alone, range(len(diagram.counts)))), "the system is not a series of all its units")
    modes = [
        (equipment, mode) for equipment, section in enumerate(sections_of(scenario).values()) for mode in section.modes
    ]
    require(all(constant_rate(mode) is not None for _, mode in modes), "a failure rate is not constant")
    _require_affordable(len(modes))
    rates = [(mode.repair, diagram.counts[equipment] * (constant_rate(mode) or 0.0)) for equipment, mode in modes]
    full, total = system_state(diagram, [0] * len(diagram.counts))[1], sum(rate for _, rate in rates)

    def on_grid(grid: _Grid) -> dict[str, float]:
        profiles = at_constant_rates(rates, grid.step, grid.cells)
        jobs = [
            JobTotals(equipment, profile.job, grid.count(profile.raised), grid.time(profile.down))
            for (equipment, _), profile in zip(modes, profiles, strict=True)
        ]
        down, stops = (np.sum([getattr(profile, name) for profile in profiles], axis=0) for name in ("down", "raised"))
        unmet, short = 1 - full * (1 - down), np.maximum(down, is_short(full))
        losses = SystemLosses(grid.time(down), grid.time(unmet), grid.time(short), grid.count(stops))
        return metrics_of(scenario, diagram, jobs, losses)

    solution = _refined(scenario, on_grid, len(modes))
    solution.values["system_reliability"] = math.exp(-total * horizon)
    solution.values["first_stop"] = -math.expm1(-total * horizon) / total if total else horizon
    return solution
