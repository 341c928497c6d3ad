"""Plants whose units' courses can be worked out on a grid: independent units, and a line that halts."""

import math
from collections.abc import Callable

import numpy as np

from pmsim.analytic import assumptions as need
from pmsim.analytic.assumptions import Solution, require
from pmsim.analytic.numerics.quadrature import Array
from pmsim.analytic.plants.common import Amount, Losses, Work, metrics_of, require_apart, require_plain_units
from pmsim.analytic.plants.structure_function import Structure, settled
from pmsim.analytic.plants.unit_availability import at_constant_rates, form_of
from pmsim.model.plant.block_diagram import diagram_of
from pmsim.model.scenario import Scenario, sections_of

_SHARES = ("availability", "system_availability", "production_availability")
_FINEST, _MOST_WORK, _GOOD, _USABLE = 2**17, 2**20, 1e-6, 0.01
_NUDGE = 1e-30


class _Grid:
    def __init__(self, scenario: Scenario, cells: int) -> None:
        self.cells, self.step = cells, need.finite_horizon(scenario) / cells
        self._worth = np.exp(-scenario.costs.discount_rate * self.step * (np.arange(cells) + 0.5))

    def count(self, by_cell: Array) -> Amount:
        return Amount(float(by_cell.sum()), float((by_cell * self._worth).sum()))

    def time(self, chances: Array) -> Amount:
        return self.count(chances * self.step)


def _refined(scenario: Scenario, on_grid: Callable[[_Grid], dict[str, float]], effort: float) -> Solution:
    """Halve the step until the answer settles. A share is judged by what it lacks of 1."""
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
    """The system's chance of being down is a polynomial in the units', at each time.

    It stops at the rate Σ wᵢ·∂P/∂qᵢ, where wᵢ is unit i's rate of going down. A tiny imaginary
    step in the units' chances qᵢ gives that sum of derivatives with no loss of digits.
    """
    diagram = diagram_of(scenario)
    require_apart(scenario, diagram)
    require_plain_units(scenario)
    forms = [form_of(section, start) for start, section in sections_of(scenario).items()]
    structure, effort = Structure(diagram) if diagram.has_system else None, sum(form.effort for form in forms)
    if structure:
        structure.losses([0.5] * len(forms))
        effort += structure.products / 100
    require(2048 * effort <= 4 * _MOST_WORK, "the plant is too large for the grid")

    def on_grid(grid: _Grid) -> dict[str, float]:
        courses = [form.on_grid(grid.step, grid.cells) for form in forms]
        works = [
            Work(kind, course.job, grid.count(units * course.raised), grid.time(units * course.down))
            for kind, units in enumerate(diagram.counts)
            for course in courses[kind]
        ]
        if not structure:
            return metrics_of(scenario, diagram, works, None)
        down, unmet = structure.losses([sum(each.down + 1j * _NUDGE * each.raised for each in own) for own in courses])
        # Tasks can take several units down at one instant, which a sum over single units would miscount.
        stops = None if scenario.tasks else grid.count(down.imag / _NUDGE)
        return metrics_of(scenario, diagram, works, Losses(grid.time(down.real), grid.time(unmet.real), stops))

    return _refined(scenario, on_grid, effort)


def solve_line(scenario: Scenario) -> Solution:
    """While one unit is down no other can fail, so the line is one unit with all their modes, and needs one crew."""
    diagram, horizon = diagram_of(scenario), need.finite_horizon(scenario)
    require(diagram.halts, "the units do not stop ageing while the system is down (system.when_down)")
    require(not scenario.tasks, "there are planned tasks")
    require_plain_units(scenario)
    require(not any(each.start_failure for each in diagram.standby.values()), "a repaired unit may fail to start")
    require(all(map(diagram.stops_alone, range(len(diagram.counts)))), "the system is not a series of all its units")
    modes = [(kind, mode) for kind, section in enumerate(sections_of(scenario).values()) for mode in section.modes]
    require(all(need.constant_rate(mode) is not None for _, mode in modes), "a failure rate is not constant")
    require(2048 * len(modes) <= 4 * _MOST_WORK, "the plant is too large for the grid")
    rates = [(mode.repair, diagram.counts[kind] * (need.constant_rate(mode) or 0.0)) for kind, mode in modes]
    full, total = settled(diagram, [0] * len(diagram.counts))[1], sum(rate for _, rate in rates)

    def on_grid(grid: _Grid) -> dict[str, float]:
        courses = at_constant_rates(rates, grid.step, grid.cells)
        works = [
            Work(kind, course.job, grid.count(course.raised), grid.time(course.down))
            for (kind, _), course in zip(modes, courses, strict=True)
        ]
        down, stops = (np.sum([getattr(course, name) for course in courses], axis=0) for name in ("down", "raised"))
        return metrics_of(
            scenario, diagram, works, Losses(grid.time(down), grid.time(1 - full * (1 - down)), grid.count(stops))
        )

    solution = _refined(scenario, on_grid, len(modes))
    solution.values["system_reliability"] = math.exp(-total * horizon)
    solution.values["first_stop"] = -math.expm1(-total * horizon) / total if total else horizon
    return solution
