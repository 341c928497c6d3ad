"""Building one scenario from the fits of many components, with the log's planned tasks and the fits' uncertainty."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from pmsim.fitting.component import ComponentFit, LoggedTask, every
from pmsim.fitting.fitted_scenario import MEAN_INTERVALS_NOTE, PLACEHOLDER_REPAIR_COST, FitSettings, scenario_header
from pmsim.fitting.likelihood import Model
from pmsim.fitting.times_and_costs import FittedQuantity, JobFit
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.model.asset import MOST_TASKS
from pmsim.model.plant.fleet import MOST_UNITS
from pmsim.model.scenario import Scenario


class ComponentScenarioBuilder:
    """Builds the scenario of `fit --by`, and collects notes on what it assumed.

    `log` is the whole log, and `overall` is the fit of all its repairs' durations and costs.
    """

    def __init__(self, log: Log, overall: JobFit, settings: FitSettings) -> None:
        self._log, self._overall, self._settings = log, overall, settings
        self._horizon = settings.horizon or float(log.ends.max())
        self._joints: list[dict[str, Any]] = []
        self._inputs: dict[str, Any] = {}
        self._names: set[str] = set()
        self.is_priced = True
        self.notes: list[str] = []

    def one_unit(self, components: Sequence[ComponentFit]) -> Scenario:
        """A scenario of one unit, with a failure mode for each component."""
        names = [self._name(component.name) for component in components]
        modes: list[dict[str, Any]] = [
            self._mode(each, f"failure.{name}") | {"name": name} for each, name in zip(components, names, strict=True)
        ]
        if self._log.is_life_table:
            # Whatever fails, the item is replaced.
            for mode in modes:
                mode["repair"]["modes"] = names
        tables: dict[str, Any] = {"failure": modes, "maintenance": []}
        pms, replacements = (LoggedTask.of(self._log, event, is_named=False) for event in (PM, REPLACEMENT))
        if pms:
            tables["maintenance"].append(self._task("", "pm", pms, components))
        if replacements:
            job = self._job("replacement", replacements.job_fit)
            tables["replacement"] = job | {"when": replacements.trigger()}
        for component, name in zip(components, names, strict=True):
            tasks = self._tasks_of(component, "", f"{name}_", MOST_TASKS - len(tables["maintenance"]))
            tables["maintenance"] += [task | {"modes": [name]} for task in tasks]
        return self._scenario(tables)

    def plant(self, types: Sequence[ComponentFit]) -> Scenario:
        """A plant with one equipment entry for each type. It has no `[system]`, since a log does not show one."""
        equipment = []
        for each in types:
            name = self._name(each.name)
            tables = {"name": name, "count": min(each.units, MOST_UNITS // len(types))}
            tables["failure"] = self._mode(each, f"equipment.{name}.failure")
            equipment.append(tables | {"maintenance": self._tasks_of(each, f"equipment.{name}.", "", MOST_TASKS)})
        return self._scenario({"equipment": equipment})

    def _scenario(self, tables: dict[str, Any]) -> Scenario:
        if self._overall.time:
            self.notes.append("The log puts no price on downtime. Set costs.downtime_rate in the scenario.")
        if self._log.count(PM) or self._log.count(REPLACEMENT):
            self.notes.append(MEAN_INTERVALS_NOTE)
        stress = {"joint": self._joints or None, "inputs": self._inputs}
        return Scenario.from_dict(
            scenario_header(self._log) | tables | {"run": {"horizon": self._horizon}, "stress": stress}
        )

    def _name(self, text: str) -> str:
        """Make a unique name that can be used in a scenario path."""
        stem = name = text.replace(".", "_").replace("=", "_")[:150]
        number = 1
        while name in self._names:
            number += 1
            name = f"{stem} {number}"
        self._names.add(name)
        return name

    def _mode(self, component: ComponentFit, path: str) -> dict[str, Any]:
        own = component.repairs
        job_fit = JobFit(own.time or self._overall.time, own.cost or self._overall.cost)
        if job_fit.by_key().keys() != own.by_key().keys():
            self.notes.append(
                f"The log has no repair time or no cost for '{component.name}', so the fit to all repairs is used."
            )
        repair = self._job(f"{path}.repair", job_fit, self._settings.repair_cost, PLACEHOLDER_REPAIR_COST)
        if component.fitted is None:
            rate = component.parameters["rate"].estimate
            self._inputs[f"{path}.intensity.rate"] = {"kind": "gamma", "shape": component.failures, "mean": rate}
            effect = "perfect" if self._log.is_life_table else "minimal"
            return {"intensity": {"kind": "constant", "rate": rate}, "repair": repair | {"effect": effect}}
        joint, ranges = component.fitted.uncertainty(component.parameters, path, "")
        self._joints += [joint] if joint else []
        self._inputs |= ranges
        return {
            "intensity": component.fitted.intensity,
            "repair": repair | {"effect": component.fitted.effects[FAILURE].to_dict()},
        }

    def _job(
        self, path: str, job_fit: JobFit, given: float | None = None, placeholder: float | None = None
    ) -> dict[str, Any]:
        """The duration and cost of a job. The log's cost overrides `given`, which is the same for all components."""
        quantities: dict[str, FittedQuantity] = job_fit.by_key()
        self._inputs |= {
            f"{path}.{key}": quantity.uncertainty for key, quantity in quantities.items() if quantity.uncertainty
        }
        job: dict[str, Any] = {key: quantity.distribution for key, quantity in quantities.items()}
        if "cost" in job and given:
            self.notes.append("With --by, --repair-cost and --pm-cost apply only to jobs whose cost the log lacks.")
        if "cost" not in job:
            self.is_priced &= given is not None
            job["cost"] = given or placeholder or self._typical_repair_cost() / 10
        return job

    def _typical_repair_cost(self) -> float:
        cost = self._overall.cost
        return max(cost.mean.estimate, 0.0) if cost else self._settings.repair_cost or PLACEHOLDER_REPAIR_COST

    def _task(
        self,
        path_prefix: str,
        name: str,
        logged_task: LoggedTask,
        acted_on: Sequence[ComponentFit] = (),
        model: Model | None = None,
    ) -> dict[str, Any]:
        """A task with the effect of the PM fitted to `acted_on`, or else perfect. `model` is that of its one mode."""
        job = self._job(f"{path_prefix}maintenance.{name}", logged_task.job_fit, self._settings.pm_cost)
        task = job | {"name": name, "when": logged_task.trigger(model)}
        effects = [each.fitted.effects[PM].to_dict() for each in acted_on if each.fitted]
        qs = [effect["q"] for effect in effects if "q" in effect]
        if len(qs) > 1:
            self.notes.append("The scenario's PM of the whole unit has the mean of the components' q.")
        if qs:
            return task | {"effect": next(effect for effect in effects if "q" in effect) | {"q": fmean(qs)}}
        return task | {"effect": effects[0]} if effects else task

    def _tasks_of(self, component: ComponentFit, path_prefix: str, stem: str, room: int) -> list[dict[str, Any]]:
        """The component's own tasks, provided that they number no more than `room`."""
        logged_tasks = component.logged_tasks
        if not logged_tasks and component.wear == "wears out" and room and not component.members:
            return self._first_pm(component, f"{stem}pm")
        if len(logged_tasks) > room:
            self.notes.append(f"A scenario has at most {MOST_TASKS} tasks, so it omits those of '{component.name}'.")
            return []
        words = {PM: "pm", REPLACEMENT: "renewal"}
        return [
            self._task(
                path_prefix, stem + words[event], logged_task, [component] if event == PM else [], component.model
            )
            for event, logged_task in logged_tasks.items()
        ]

    def _first_pm(self, component: ComponentFit, name: str) -> list[dict[str, Any]]:
        """A guessed PM for a component that wears out and has no task in the log. It needs --pm-cost."""
        if not self._settings.pm_cost:
            self.notes.append(
                "--pm-cost COST adds a PM to the scenario for each component that wears out and has none."
            )
            return []
        self.notes.append(
            f"The scenario's task '{name}' is not from the log. It takes no time, and its timing is a guess for"
            " optimize to improve."
        )
        assert component.model is not None
        soon = float(f"{min(component.exposure / component.failures, self._horizon / 2):.2g}")
        when = {"kind": "at_age", "age": soon} if component.model.repair == "perfect" else every(soon)
        return [{"name": name, "when": when, "cost": self._settings.pm_cost, "guessed": True}]
