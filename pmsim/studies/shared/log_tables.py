"""The tables that a fit and an update both show."""

from __future__ import annotations

import math

from pmsim.fitting.parameter import Parameter
from pmsim.logs.log import Log
from pmsim.report.document import Table
from pmsim.results.numbers import MISSING, number


def understood(log: Log) -> Table:
    facts = log.summary()
    rows = [["read", text] for text in log.reading]
    rows.append(["columns not used", ", ".join(log.account.unused[:60]) or "none"])
    left_out = [f"{reason} ({count:,})" for reason, count in log.account.left_out.items()]
    rows.append(["rows left out", "; ".join(left_out) or "none"])
    rows += [[name, f"{facts[name.lower()]:,}"] for name in ("units", "failures", "PMs", "replacements")]
    rows.append(["exposure", f"{number(log.exposure)} {log.time_unit}"])
    rows.append(["each unit ends at", "; ".join(f"{reason} ({count:,})" for reason, count in log.end_reasons.items())])
    return Table("What was understood", ["", ""], rows, (0, 1))


def range_text(low: float, high: float, digits: int = 4) -> str:
    return f"{number(low, digits)} to {number(high, digits)}" if math.isfinite(low) else MISSING


def parameter_cells(parameter: Parameter) -> list[str]:
    return [number(parameter.estimate), number(parameter.se, 3), range_text(parameter.low, parameter.high)]
