"""One number of one table: as printed, as recomputed, and as simulated."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from pmsim.model.scenario import Scenario
from pmsim.report.document import Chart
from pmsim.results.estimates import Estimate, critical_value, symmetric
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Partition, Request
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.evaluator import contrast, independent_seed

FALSE_ALARM = 0.001
RECOMPUTED_WITHIN = 1e-5
_WAYS = [("batch", "inversion"), ("batch", "thinning"), ("batch", "inversion"), ("simpy", "inversion")]
_WAYS += [*_WAYS[:3], ("simpy", "thinning")]


@dataclass(frozen=True, eq=False)
class Trial:
    """A metric of one scenario, or its ratio in two. The cell's value is `offset` + `factor` times that."""

    scenarios: tuple[Scenario, ...]
    metric: str
    factor: float = 1.0
    offset: float = 0.0
    added: bool = False
    """The scenarios are independent parts, and their metrics are added."""
    sharp: bool = False
    """A printed value is in question, so this gets the quicker engine and sampler."""


@dataclass
class Cell:
    row: str
    column: str
    printed: str | None
    recomputed: float | None
    """`None` where there is no exact value."""
    reference: str | None = None
    """An independent recomputation, from `reference/`."""
    trial: Trial | None = None
    simulated: Estimate | None = None
    way: str = ""
    replications: int = 0
    z: float = 0.0
    limit: float = math.inf

    @property
    def matches_reference(self) -> bool:
        known = float(self.reference) if self.reference else None
        return known is None or math.isclose(self.recomputed or 0, known, rel_tol=RECOMPUTED_WITHIN)

    @property
    def confirmed(self) -> bool:
        """Whether the simulation, if there is one, agrees with the recomputed value."""
        return abs(self.z) <= self.limit

    @property
    def rounding(self) -> float:
        """One unit of the last digit printed, which allows for truncation as well as rounding."""
        return 10.0 ** int(Decimal(self.printed or "0").as_tuple().exponent)

    @property
    def reproduces(self) -> bool:
        if self.printed is None:
            return True
        if self.recomputed is None:
            return not self.simulation_rejects_printed
        whole = self.column in ("N", "K", "PMs")
        return abs(float(self.printed) - self.recomputed) <= max(
            self.rounding * (0.5 if whole else 1), 1e-6 * self.recomputed
        )

    @property
    def simulation_rejects_printed(self) -> bool:
        if self.printed is None or self.simulated is None:
            return False
        return abs(float(self.printed) - self.simulated.mean) > self.limit * self.simulated.se + self.rounding

    @property
    def verdict(self) -> str:
        if not (self.matches_reference and self.confirmed):
            return "PMSIM FAILS"
        if self.printed is None:
            return "confirmed" if self.simulated and self.recomputed is not None else "-"
        if self.reproduces:
            return "reproduces"
        return "differs, by simulation too" if self.simulation_rejects_printed else "differs"


@dataclass
class Paper:
    key: str
    title: str
    tables: dict[str, list[Cell]] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    findings: list[tuple[str, list[Cell]]] = field(default_factory=list)
    """Each discrepancy in words, with the cells that are its evidence."""

    @property
    def cells(self) -> list[Cell]:
        return [cell for table in self.tables.values() for cell in table]

    def differing(self, table: str, *columns: str) -> list[Cell]:
        return [cell for cell in self.tables[table] if cell.column in columns and not cell.reproduces]


def reference(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def simulate(cells: Sequence[Cell], seconds: float) -> None:
    """Run every trial for about `seconds`, by the engines and samplers in turn, and judge them all together."""
    tried = [(cell, cell.trial) for cell in cells if cell.trial]
    limit = critical_value(math.inf, FALSE_ALARM / 2 / len(tried))
    for engine in ("batch", "simpy"):
        work = []
        for index, (cell, trial) in enumerate(tried):
            wanted, sampler = _WAYS[0 if trial.sharp else index % (len(_WAYS) if len(trial.scenarios) == 1 else 3)]
            if wanted == engine:
                scenarios = tuple(each.with_values({"failure.sampler": sampler}) for each in trial.scenarios)
                seed = independent_seed(1, str(index))
                cost = Partition(
                    Request(scenarios, seed, 16_384), "batch" if engine == "batch" else "simpy"
                ).seconds_each
                count = max(int(seconds * (3 if trial.sharp else 1) / cost / (8 if sampler == "thinning" else 1)), 400)
                work.append((cell, trial, f"{engine}, {sampler}", Request(scenarios, seed, count)))
        with Runner(work[0][3].scenarios, {"engine": "batch" if engine == "batch" else "simpy"}, None) as runner:
            samples = runner.run([request for *_, request in work])
        for (cell, trial, way, _), sample in zip(work, samples, strict=True):
            cell.simulated, cell.way, cell.replications, cell.limit = _estimate(trial, sample), way, sample.count, limit
            gap = 0.0 if cell.recomputed is None else cell.simulated.mean - cell.recomputed
            cell.z = gap / max(cell.simulated.se, 1e-8 * abs(cell.simulated.mean), 1e-12)


def _estimate(trial: Trial, sample: Sample) -> Estimate:
    if trial.added:
        parts = [sample.estimates(position).linearised(trial.metric) for position in range(len(trial.scenarios))]
        total, gradient = sum(value for value, _ in parts), sum((slope for _, slope in parts[1:]), parts[0][1])
        mean, se = total, sample.moments.standard_error(gradient)
    elif len(trial.scenarios) == 2:
        ratio = contrast(sample, 0, 1, trial.metric).relative
        mean, se = 1 + ratio.mean, ratio.se
    else:
        mean, se = (found := sample.estimates().estimate(trial.metric)).mean, found.se
    return symmetric(trial.offset + trial.factor * mean, abs(trial.factor) * se, sample.count)
