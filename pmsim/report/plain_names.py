"""Paths in the user's own names and plain words, for a reader who has not seen the scenario file."""

import re

from pmsim.report.document import short_path

_WORDS = {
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
    "cost": "cost",
    "duration": "time taken",
    "delay": "wait",
}
"""By the end of a path. The first that fits is taken."""
_TABLES = re.compile(
    r"^(equipment\.(?P<equipment>[^.]+\.))?(failure|maintenance|inspection|costs|fleet|part)\.|^equipment\."
)


def plain_name(path: str) -> str:
    """Such as "pump seal: typical life". A path that has no words here stays a path."""
    for ending, words in _WORDS.items():
        if path.endswith(f".{ending}"):
            owner = _TABLES.sub(r"\g<equipment>", path.removesuffix(ending)).replace(".", " ").strip()
            return f"{owner}: {words}" if owner else words
    return short_path(path)
