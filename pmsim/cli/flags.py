"""The flags that several commands share, and the parsing of their values. Nothing slow is imported here."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pmsim.errors import InputError

_POINTS = 11

ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file, or the name of a shipped example.")]
ScenarioFiles = Annotated[
    list[Path], Argument(metavar="SCENARIO", help="Scenario files, or names of shipped examples.")
]
Set = Annotated[
    list[str] | None, Option("--set", metavar="PATH=VALUE", help="Change a value of the scenario; repeatable.")
]
Metric = Annotated[
    str | None, Option(metavar="NAME", help="The metric of interest. By default cost, or cost_rate in a cycle.")
]
Seed = Annotated[int | None, Option(help="By default the scenario's, or else one is drawn and reported.")]
Replications = Annotated[str | None, Option("--replications", "-n", metavar="COUNT", help="Such as 20000 or 1e6.")]
Engine = Annotated[
    str, Option(metavar="auto|simpy|batch", help="auto is batch, the fast one. simpy gives the same histories.")
]
Jobs = Annotated[int | None, Option(help="Worker processes. By default all cores, if that pays.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Checkpoint = Annotated[Path | None, Option(metavar="FILE", help="Save progress here, and resume from it.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Csv = Annotated[Path | None, Option(metavar="FILE", help="Write the main table as CSV; - prints it.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write the plots as .png, .svg or .pdf.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")]
Ranges = Annotated[list[str] | None, Option("--vary", metavar="PATH=LOW:HIGH", help="A number to choose; repeatable.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="PATH=VALUES",
        help="A range, LOW:HIGH, or allowed values, 730,2190,4380; * in the path stands for any name. By default every"
        " task's interval, age or limit.",
    ),
]
Grids = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="PATH=VALUES",
        help=f"A list, 1,2,5, or a range, LOW:HIGH[:POINTS] ({_POINTS} points by default).",
    ),
]


@dataclass(frozen=True)
class Outputs:
    """The flags that say where a result is printed or written."""

    as_json: Json = False
    csv: Csv = None
    plot: Plot = None
    report: Report = None


@dataclass(frozen=True)
class Simulation:
    """The flags that say how a simulation is run."""

    seed: Seed = None
    replications: Replications = None
    engine: Engine = "auto"
    jobs: Jobs = None
    scheduler: Scheduler = None
    checkpoint: Checkpoint = None


def with_shared(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags of `Simulation` and `Outputs` to a command, which receives them as `simulation` and `outputs`."""
    groups = {"simulation": Simulation, "outputs": Outputs}

    def with_groups(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    own = [parameter for parameter in signature(command).parameters.values() if parameter.name not in groups]
    shared = [
        Parameter(field.name, Parameter.KEYWORD_ONLY, annotation=field.type, default=field.default)
        for group in groups.values()
        for field in fields(group)
    ]
    # Typer reads these three.
    with_groups.__name__, with_groups.__doc__ = command.__name__, command.__doc__
    with_groups.__signature__ = Signature(own + shared)  # type: ignore[attr-defined]
    return with_groups


def pairs(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """Parse a repeated NAME=VALUE flag. `example` is shown in the message if one is malformed."""
    found = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (equals and value):
            raise InputError(f"{flag}: '{text}' has no value. Write it as {flag} {example}.")
        if name in found and flag != "--set":
            raise InputError(f"{flag}: '{name}' is given twice. Give it once.")
        found[name] = value
    return found


def number(text: str, flag: str) -> float:
    """Parse a finite number. A percentage such as 5% gives 0.05."""
    try:
        value = float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{flag}: '{text}' is not a number. Write it as 0.005, 5e-3 or 0.5%.")
    return value


def count(text: str | None, flag: str) -> int | None:
    """Parse a whole number of at least 1, such as 20000, 20,000 or 2e4."""
    if text is None:
        return None
    # A count has no decimals, so commas between threes can only be those that pmsim prints.
    value = number(text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text, flag)
    if value < 1 or value != round(value):
        raise InputError(f"{flag}: is {text}, but must be a whole number of at least 1.")
    return round(value)


def ranges(texts: list[str] | None) -> dict[str, list[float]]:
    """Parse `--vary PATH=LOW:HIGH` flags."""
    found = pairs(texts, "--vary", "maintenance.pm.when.interval=100:5000")
    for path, text in found.items():
        if text.count(":") != 1:
            raise InputError(f"--vary: {path} is given '{text}', but needs LOW:HIGH, such as 100:5000.")
    return {path: [number(end, f"--vary {path}") for end in text.split(":")] for path, text in found.items()}


def settings(texts: list[str] | None) -> dict[str, list[float] | dict[str, list[float]]] | None:
    """Parse the `--vary` flags of `optimize`, each a range or a list of allowed values. `None` if there are none."""
    found: dict[str, list[float] | dict[str, list[float]]] = {}
    for path, text in pairs(texts, "--vary", "maintenance.pm.when.interval=100:5000").items():
        if ":" in text or "," not in text:
            found |= ranges([f"{path}={text}"])
        else:
            found[path] = {"among": [number(value, f"--vary {path}") for value in text.split(",")]}
    return found or None


def grids(texts: list[str] | None, scenario: Any) -> dict[str, list[Any]]:
    """Parse `--vary` flags into lists of values. A range of a whole-number key gives whole numbers: all, if few."""
    from pmsim.io.scenarios import parse_value
    from pmsim.studies.search.variables import MOST_POINTS, takes_integers

    found: dict[str, list[Any]] = {}
    for path, text in pairs(texts, "--vary", "maintenance.pm.when.interval=1000,2000,4000").items():
        if ":" not in text or "{" in text:
            listed = parse_value(f"[{text}]")
            found[path] = listed if isinstance(listed, list) else [parse_value(item) for item in text.split(",")]
            continue
        low, high, *rest = (number(part, f"--vary {path}") for part in text.split(":"))
        whole = takes_integers(scenario, path, high)
        points = rest[0] if rest else high - low + 1 if whole and high - low < 30 else _POINTS
        if len(rest) > 1 or not (low < high and 2 <= points <= MOST_POINTS and points == round(points)):
            raise InputError(
                f"--vary: {path} is given '{text}', but needs LOW:HIGH or LOW:HIGH:POINTS, with 2 to"
                f" {MOST_POINTS:,} points."
            )
        values = [float(f"{low + (high - low) * step / (points - 1):.12g}") for step in range(round(points))]
        found[path] = sorted(set(map(round, values))) if whole else values
    return found
