"""Paths in the user's own names and plain words, for a reader who has not seen the scenario file."""

import re

from pmsim.report.document import short_path

_WORDS = {
    "when.interval": "interval",
    "when.age": "age limit",
    "when.level": "limit",
    "when.n": "count",
    "when.count": "most turns",
    "opportunity_age": "least age for an opportunity",
    "intensity.scale": "typical life",
    "intensity.mtbf": "mean time between failures",
    "intensity.shape": "steepness of wear",
    "intensity.rate": "failure rate",
    "intensity.rates": "failure rate",
    "intensity.coefficient": "failure rate",
    "repair.cost": "repair cost",
    "repair.duration": "repair time",
    "repair.delay": "wait for a repair",
    "repair.penalty.cost": "penalty for a late repair",
    "repair.effect.q": "age left by a repair",
    "major.probability": "share of failures that are major",
    "major.cost": "cost of a major failure",
    "major.duration": "time to mend a major failure",
    "major.delay": "wait after a major failure",
    "defect.delay": "warning time",
    "degradation.limit": "wear at failure",
    "residual.value": "value when new",
    "effect.q": "age left by it",
    "system_downtime_rate": "price of a stopped system",
    "downtime_rate": "price of downtime",
    "stop_cost": "cost of a stop",
    "shortfall_rate": "price of lost output",
    "spares.lead_time": "delivery time of a spare",
    "lead_time": "delivery time",
    "detection": "chance of detection",
    "crews": "number of crews",
    "spares.stock": "spares in stock",
    "stock": "stock",
    "cost": "cost",
    "duration": "time taken",
    "delay": "wait",
}
"""The plain words for each ending of a path. The first ending that matches is used."""
_OF_CREWS = {
    "count": "number of crews",
    "travel": "travel time",
    "standing_rate": "standing rate",
    "work_rate": "rate for work",
    "call_out.after": "jobs waiting at the call",
    "call_out.stay": "least stay",
    "call_out.at_latest": "longest wait before the call",
    "call_out.lead_time": "time to come",
    "call_out.cost": "cost of a call",
}
_TABLES = re.compile(
    r"^(equipment\.(?P<equipment>[^.]+\.))?(failure|maintenance|inspection|replacement(?=\.(?!when\.|cost\.)[^.]+\.)|costs|fleet|part)\.|^equipment\."
)


def _owner(start: str) -> str:
    return _TABLES.sub(r"\g<equipment>", start).replace(".", " ").strip()


def task_name(path: str) -> str:
    """The plain name of the task at a path, such as "pump overhaul"."""
    return _owner(f"{path}.")


def mode_name(path: str) -> str:
    """The plain name of the mode at a path, such as "pump seal". It is empty for a fleet's only mode, if unnamed."""
    return _owner(f"{path}.")


def plain_name(path: str) -> str:
    """The plain name of the value at a path, such as "pump seal: typical life". An unknown path is left as it is."""
    for ending, words in _OF_CREWS.items():
        if path.startswith("crew.") and path.endswith(f".{ending}"):
            return f"{path.removeprefix('crew.').removesuffix(f'.{ending}')}: {words}"
    if variable := re.fullmatch(r"(?:equipment\.(.*)\.)?variables\.(\w+)(?:\.(\d+))?", path, re.DOTALL):
        name = variable[2] + (f"[{int(variable[3]) + 1}]" if variable[3] else "")
        return f"{variable[1]}: {name}" if variable[1] else name
    for ending, words in _WORDS.items():
        if path.endswith(f".{ending}"):
            owner = _owner(path.removesuffix(ending))
            return f"{owner}: {words}" if owner else words
    return short_path(path)
