"""Whether the compiled simulator is used, and why not.

The compiled modules lie apart from their source, in `_compiled/`, with a digest of that source. They are used only
while it matches, so an old build never hides an edit. The build imports this file alone, with only the standard
library.
"""

import hashlib
import json
import os
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

PACKAGE = Path(__file__).parent
FOLDER = PACKAGE / "_compiled"
RECORD = "build.json"
_MODULES = (
    "core/[a-z]*",
    "kernels/[a-z]*",
    "logistics/[a-z]*",
    "unit/**/[a-z]*",
    "plant/[a-z]*",
    "output/curve_counts",
    "output/event_log",
    "variance_reduction/conditional_expectation",
    "variance_reduction/pfd_sampling",
    "variance_reduction/up_periods",
    "engines/site",
    "engines/event_loop/[a-z]*",
)
"""Patterns for the modules of `simulation/` that are compiled: all that run for every job."""
_INLINED = ("model/numerics/elementwise.py",)
"""The compiler copies constants out of these."""
_REINSTALL = "Install pmsim again; in a clone, `make compile` does that"


def sources() -> list[Path]:
    """The modules that are compiled."""
    files = (file for pattern in _MODULES for file in (PACKAGE / "simulation").glob(f"{pattern}.py"))
    return sorted(files, key=Path.as_posix)


def record(failure: str = "") -> dict[str, str]:
    """What describes a build of the present source for this Python."""
    digest = hashlib.sha256()
    for file in (*sources(), *(PACKAGE / name for name in _INLINED)):
        digest.update(file.relative_to(PACKAGE).as_posix().encode() + file.read_bytes())
    return {"source": digest.hexdigest(), "python": EXTENSION_SUFFIXES[0], "failure": failure}


def fault_of_build() -> str:
    """Why there is no usable build, and the remedy; empty if there is one."""
    try:
        built = json.loads((FOLDER / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return f"it was not compiled at installation. {_REINSTALL}"
    if built["failure"]:
        return f"{built['failure']}. With a C compiler and Python's headers in place, install pmsim again"
    present = record()
    if built["source"] != present["source"]:
        return f"its source has changed since it was compiled. {_REINSTALL}"
    if built["python"] != present["python"]:
        return f"it was compiled for another Python. {_REINSTALL}"
    return ""


@cache
def why_not() -> str:
    """Why this process runs the simulator as plain Python; empty if it runs it compiled."""
    return "PMSIM_COMPILED is 0" if os.environ.get("PMSIM_COMPILED") == "0" else fault_of_build()


def serve(package: str, path: list[str]) -> None:
    """Make a package find its compiled modules before their source, if they are fit to use."""
    if not why_not():
        path.insert(0, str(FOLDER.joinpath(*package.split(".")[1:])))
