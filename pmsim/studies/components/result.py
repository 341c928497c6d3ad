"""What `fit` returns with `by`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.fitting.component import Component
from pmsim.fitting.fitted_scenario import UNPRICED
from pmsim.fitting.times_and_costs import Work
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.logs.log import Log
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result

POOLED, UNNAMED = "others (pooled)", "(no component)"


@dataclass(frozen=True, repr=False, eq=False)
class ComponentFits(Result):
    log: Log
    """Of all the components together."""
    by: str
    components: dict[str, Component]
    """Ranked by cost, or failing that by downtime, or by failures."""
    repairs: Work
    scenario: Scenario
    priced: bool
    """False if some costs in `scenario` are placeholders."""
    notes: tuple[str, ...]

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        comment = f"Fitted to {self.log.source}, by '{self.by}'. {self.conclusion}"
        save(self.scenario, path, comment if self.priced else f"{comment}\n{UNPRICED}")

    def rows(self) -> list[dict[str, Any]]:
        return [_row(component) for component in self.components.values()]

    def _data(self) -> dict[str, Any]:
        components = {name: component.data() for name, component in self.components.items()}
        return self.log.summary() | self.repairs.data() | {"by": self.by, "components": components, "notes": self.notes}


def _row(component: Component) -> dict[str, Any]:
    row: dict[str, Any] = {"component": component.name, "failures": component.failures, "wear": component.wear}
    row |= {"total_cost": component.total_cost, "total_downtime": component.total_downtime}
    row["repair"] = component.model and component.model.repair
    means = {f"mean_{key}": amount.mean for key, amount in component.repairs.by_key().items()}
    for name, parameter in (component.parameters | means).items():
        row |= {name: parameter.estimate, f"{name}_low": parameter.low, f"{name}_high": parameter.high}
    return row
