"""Run pmsim through its public interface, and read the JSON that it gives."""

import io
import json
import math
import tempfile
import tomllib
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pmsim
from pmsim.model.plant.weather import with_weather_files
from validation.audit.draft import Table

Z95 = 1.959964
_OF_UNIT = ("failure", "inspection", "maintenance", "replacement")


@dataclass(frozen=True)
class Interval:
    """An estimate with its standard error and its 95% interval."""

    mean: float
    se: float
    low: float
    high: float

    @classmethod
    def read(cls, estimate: Table) -> "Interval":
        """From JSON, in which what is undefined or infinite is null."""
        missing = {"mean": math.nan, "se": math.inf, "low": -math.inf, "high": math.inf}
        return cls(*(default if estimate[key] is None else estimate[key] for key, default in missing.items()))

    @classmethod
    def exact(cls, value: float) -> "Interval":
        return cls(value, 0.0, value, value)

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def times(self, factor: float) -> "Interval":
        return Interval(self.mean * factor, self.se * factor, self.low * factor, self.high * factor)

    def complement(self) -> "Interval":
        return Interval(1 - self.mean, self.se, 1 - self.high, 1 - self.low)

    def _reach(self, other: "Interval") -> float:
        """The length of the side that faces the other estimate. The interval of a rare event is skewed."""
        return self.high - self.mean if other.mean > self.mean else self.mean - self.low

    def _distance(self, other: "Interval") -> float:
        """The difference of the means, beyond that of rounding."""
        return max(abs(self.mean - other.mean) - 1e-10 * abs(other.mean), 0.0)

    def agrees_with(self, other: "Interval") -> bool:
        """Whether the 95% interval of the difference of two independent estimates holds zero (Newcombe, 1998).

        If the other is exact, this is whether this interval covers it.
        """
        return self._distance(other) <= math.hypot(self._reach(other), other._reach(self))

    def errors_from(self, other: "Interval") -> float:
        """The difference in standard errors. An interval that is wider than its standard error implies a larger one."""
        error = math.hypot(max(self.se, self._reach(other) / Z95), max(other.se, other._reach(self) / Z95))
        distance = self._distance(other)
        return distance / error if error else (math.inf if distance else 0.0)

    def __str__(self) -> str:
        return f"{self.mean:.7g}" + (f" ({self.low:.7g} to {self.high:.7g})" if self.half_width else "")


def simulate(tables: Table, replications: int, seed: int, estimator: Any = "plain") -> pmsim.RunResult:
    scenario = pmsim.Scenario.from_dict(tables)
    return pmsim.run(scenario, replications=replications, seed=seed, estimator=estimator, curves=False, jobs=1)


def run(tables: Table, replications: int, seed: int, estimator: str = "plain") -> Table:
    """The JSON of a run."""
    return simulate(tables, replications, seed, estimator).to_dict()


def warns_of_rare_events(result: Table) -> bool:
    return "too few" in " ".join([result["conclusion"], *result["notes"]]).lower()


def cost_metric(tables: Table) -> str:
    return "cost_rate" if tables["run"]["horizon"] == "cycle" else "cost"


def without_pfd_sampling(tables: Table) -> Table:
    """The same process, written so that pmsim takes it for no safety function and gives plain time averages.

    A system gets a demand that any unit can meet. A fleet first becomes the only equipment of a plant.
    """
    if '"hidden": true' not in json.dumps(tables):
        return tables
    if "system" not in tables:
        own = {key: tables[key] for key in _OF_UNIT if key in tables}
        units = {"name": "unit", "count": tables.get("fleet", {}).get("units", 1), **own}
        rest = {key: table for key, table in tables.items() if key not in (*_OF_UNIT, "fleet")}
        tables = rest | {"equipment": [units], "system": {"parallel": ["unit"]}}
    return tables | {"system": {"demand": 1} | tables["system"]}


class Refused(Exception):
    """A command ended with an error. The text is what it printed."""


def advise(command: str, scenarios: Sequence[Table], flags: Sequence[object]) -> tuple[Table, Table]:
    """Run a command in this process. Returns its JSON, and the scenario that `--scenario` writes."""
    (script,) = entry_points(group="console_scripts", name="pmsim")
    output, errors = io.StringIO(), io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        files, advised = [Path(folder, f"{index}.toml") for index in range(len(scenarios))], Path(folder, "best.toml")
        for tables, file in zip(scenarios, files, strict=True):
            pmsim.save(pmsim.Scenario.from_dict(tables), file)
        try:
            with redirect_stdout(output), redirect_stderr(errors):
                script.load()([command, *map(str, [*files, *flags, "--scenario", advised, "--jobs", 1, "--json"])])
        except SystemExit as end:
            if end.code:
                raise Refused(" ".join(errors.getvalue().split())) from None
        written = tomllib.loads(advised.read_text(encoding="utf-8"))
        return json.loads(output.getvalue()), with_weather_files(
            written, lambda file: str(Path(folder, file).resolve())
        )
