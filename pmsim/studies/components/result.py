"""What `fit` returns with `by`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.fitting.component import ComponentFit
from pmsim.fitting.fitted_scenario import PLACEHOLDER_COSTS_NOTE
from pmsim.fitting.predictive_check import CheckedTotal
from pmsim.fitting.times_and_costs import JobFit
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.logs.log import Log
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result

POOLED, UNNAMED = "others (pooled)", "(no component)"


@dataclass(frozen=True, repr=False, eq=False)
class ComponentFits(Result):
    """The fit of each component of a log, and one scenario that holds them all."""

    log: Log
    """The log of all the components together."""
    by: str
    """The title of the column that names the components."""
    components: dict[str, ComponentFit]
    """The fits by name, ranked by total repair cost, then by downtime, and then by number of failures."""
    repairs: JobFit
    """The fitted duration and cost of a repair, over all components."""
    scenario: Scenario
    priced: bool
    """Whether the costs in `scenario` are all real. If not, some are placeholders."""
    notes: tuple[str, ...]
    predictive_check: dict[str, CheckedTotal] = field(default_factory=dict)
    """The log's "failures", "downtime" and "cost", each beside that of the model simulated over the log's windows."""

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        comment = f"Fitted to {self.log.source}, by '{self.by}'. {self.conclusion}"
        save(self.scenario, path, comment if self.priced else f"{comment}\n{PLACEHOLDER_COSTS_NOTE}")

    def rows(self) -> list[dict[str, Any]]:
        return [_row(component) for component in self.components.values()]

    def _data(self) -> dict[str, Any]:
        components = {name: component.data() for name, component in self.components.items()}
        check = {name: total.data() for name, total in self.predictive_check.items()}
        own = {"by": self.by, "components": components, "notes": self.notes, "predictive_check": check}
        return self.log.summary() | self.repairs.data() | own


def _row(component: ComponentFit) -> dict[str, Any]:
    row: dict[str, Any] = {"component": component.name, "failures": component.failures, "wear": component.wear}
    row |= {"total_cost": component.total_cost, "total_downtime": component.total_downtime}
    row["repair"] = component.model and component.model.repair
    means = {f"mean_{key}": quantity.mean for key, quantity in component.repairs.by_key().items()}
    for name, parameter in (component.parameters | means).items():
        row |= {name: parameter.estimate, f"{name}_low": parameter.low, f"{name}_high": parameter.high}
    return row
