"""How far the usual shortcuts for PFDavg are from the exact and the simulated values."""

from dataclasses import dataclass
from pathlib import Path

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.results.numbers import number, with_interval
from validation import markdown

_YEAR, _YEARS = 8760, 10
_MOST_ERRORS = 4.5


@dataclass(frozen=True)
class _Function:
    """`need` of `count` channels, each tested yearly."""

    need: int
    count: int
    formula: str
    beta: float = 0.0
    stagger: bool = False
    detection: float = 1.0

    def shortcut(self, size: float) -> float:
        """`size` is λT."""
        own = (1 - self.beta) * size
        independent = {(1, 1): own / 2, (1, 2): own**2 / 3, (2, 3): own**2}[self.need, self.count]
        return independent + self.beta * size / 2

    def scenario(self, size: float) -> pmsim.Scenario:
        rate = size / _YEAR
        failure = pmsim.Failure(intensity=pmsim.Constant(rate=(1 - self.beta) * rate), hidden=True)
        test = pmsim.Inspection(when=pmsim.Periodic(interval=_YEAR, stagger=self.stagger), detection=self.detection)
        return pmsim.Scenario(
            equipment=(pmsim.Equipment(name="channel", count=self.count, failure=failure, inspection=(test,)),),
            system=pmsim.System(parallel=("channel",), need=self.need),
            shock=(pmsim.Shock(rate=self.beta * rate, strikes=("channel",)),) if self.beta else (),
            run=pmsim.Run(horizon=_YEARS * _YEAR),
        )


_FUNCTIONS = {
    "1oo1": _Function(1, 1, "λT/2"),
    "1oo1, a test sees 70%": _Function(1, 1, "λT/2", detection=0.7),
    "1oo2": _Function(1, 2, "(λT)²/3"),
    "1oo2, staggered": _Function(1, 2, "(λT)²/3", stagger=True),
    "2oo3": _Function(2, 3, "(λT)²"),
    "2oo3, β = 5%": _Function(2, 3, "((1 − β)λT)² + βλT/2", beta=0.05),
    "2oo3, β = 5%, staggered": _Function(2, 3, "((1 − β)λT)² + βλT/2", beta=0.05, stagger=True),
}


def pfd_shortcuts(folder: Path, *, quick: bool) -> tuple[str, bool]:
    """The report's line, and whether every simulated value agrees with the exact one."""
    rows: list[list[object]] = []
    errors, agrees = {}, True
    replications = 1000 if quick else 40_000
    for name, function in _FUNCTIONS.items():
        for size in (0.003, 0.1, 0.5):
            scenario = function.scenario(size)
            exact, shortcut = exact_values(scenario).values["pfd_avg"], function.shortcut(size)
            found = pmsim.run(scenario, replications=replications, seed=len(rows), curves=False)["pfd_avg"]
            agrees &= abs(found.mean - exact) <= _MOST_ERRORS * found.se
            error = errors[name, size] = shortcut / exact - 1
            values = [number(shortcut, 4), number(exact, 4), f"{error:+.1%}", with_interval(found)]
            rows.append([name, size, function.formula, *values])
    markdown.page(
        folder / "pfd_shortcuts.md",
        "# The shortcuts for PFDavg",
        f"Channels fail unnoticed at the rate λ, and are tested every T and repaired at once, for {_YEARS} intervals."
        " The shortcuts assume that λT is small, and that the tests are perfect and done together. One that is too high"
        f" errs on the safe side. Each simulation has {replications:,} replications, and one interval in twenty should"
        " miss.",
        markdown.table(["Function", "λT", "Shortcut", "Its value", "Exact", "Its error", "Simulated"], rows),
    )
    line = (
        f"[The shortcuts for PFDavg](pfd_shortcuts.md): λT/2 is {errors['1oo1', 0.1]:.0%} too high at λT = 0.1, and"
        f" {-errors['1oo1, a test sees 70%', 0.003]:.0%} too low if a test sees 70% of failures; staggering the tests"
        f" makes (λT)²/3 {errors['1oo2, staggered', 0.003]:.0%} too high."
    )
    return line, agrees
