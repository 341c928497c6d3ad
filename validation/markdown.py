"""The little Markdown that the reports need."""

import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

from pmsim.io.output import write_file
from pmsim.report.document import Chart
from pmsim.report.figures import figure_of, picture


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def image(folder: Path, name: str, charts: Sequence[Chart]) -> str:
    """Write the charts as one picture, and return the link to it."""
    write_file(folder / f"{name}.png", picture(figure_of(charts), "png"))
    return f"![{'; '.join(chart.title for chart in charts)}]({name}.png)"


def page(path: Path, *blocks: str) -> None:
    write_file(path, "\n\n".join(blocks) + "\n")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}, Python {platform.python_version()}"
