"""One scenario from the fits of many components, with the upkeep that the log shows and the doubt about it all."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from pmsim.fitting.component import Component, Habit
from pmsim.fitting.fitted_scenario import PLACEHOLDER, Terms, heading
from pmsim.fitting.times_and_costs import Amount, Work
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.model.asset import MOST_TASKS
from pmsim.model.plant.fleet import MOST_UNITS
from pmsim.model.scenario import Scenario


class Assembly:
    """`log` is the whole log, and `overall` what all its repairs took and cost."""

    def __init__(self, log: Log, overall: Work, terms: Terms) -> None:
        self._log, self._overall, self._terms = log, overall, terms
        self._horizon = terms.horizon or float(log.ends.max())
        self._joints: list[dict[str, Any]] = []
        self._inputs: dict[str, Any] = {}
        self._names: set[str] = set()
        self.is_priced = True
        self.notes: list[str] = []

    def one_unit(self, components: Sequence[Component]) -> Scenario:
        """A failure mode for each component."""
        names = [self._name(component.name) for component in components]
        modes: list[dict[str, Any]] = [
            self._mode(each, f"failure.{name}") | {"name": name} for each, name in zip(components, names, strict=True)
        ]
        if self._log.is_life_table:
            # Whatever fails, the item is replaced.
            for mode in modes:
                mode["repair"]["modes"] = names
        tables: dict[str, Any] = {"failure": modes, "maintenance": []}
        pms, replacements = (Habit.of(self._log, event, is_named=False) for event in (PM, REPLACEMENT))
        if pms:
            tables["maintenance"].append(self._task("", "pm", pms, components))
        if replacements:
            job = self._job("replacement", replacements.work)
            tables["replacement"] = job | {"when": _every(replacements.interval)}
        for component, name in zip(components, names, strict=True):
            tasks = self._tasks_of(component, "", f"{name}_", MOST_TASKS - len(tables["maintenance"]))
            tables["maintenance"] += [task | {"modes": [name]} for task in tasks]
        return self._scenario(tables)

    def plant(self, kinds: Sequence[Component]) -> Scenario:
        """An equipment for each kind of unit. The log says nothing of a system."""
        equipment = []
        for kind in kinds:
            name = self._name(kind.name)
            tables = {"name": name, "count": min(kind.units, MOST_UNITS // len(kinds))}
            tables["failure"] = self._mode(kind, f"equipment.{name}.failure")
            equipment.append(tables | {"maintenance": self._tasks_of(kind, f"equipment.{name}.", "", MOST_TASKS)})
        return self._scenario({"equipment": equipment})

    def _scenario(self, tables: dict[str, Any]) -> Scenario:
        if self._overall.time:
            self.notes.append("The log puts no price on downtime. Set costs.downtime_rate in the scenario.")
        if self._log.count(PM) or self._log.count(REPLACEMENT):
            self.notes.append(
                "The scenario does the log's PMs and replacements at their mean intervals of running time."
            )
        stress = {"joint": self._joints or None, "inputs": self._inputs}
        return Scenario.from_dict(heading(self._log) | tables | {"run": {"horizon": self._horizon}, "stress": stress})

    def _name(self, text: str) -> str:
        """One that can stand in a path."""
        stem = name = text.replace(".", "_").replace("=", "_")[:150]
        number = 1
        while name in self._names:
            number += 1
            name = f"{stem} {number}"
        self._names.add(name)
        return name

    def _mode(self, component: Component, path: str) -> dict[str, Any]:
        own = component.repairs
        work = Work(own.time or self._overall.time, own.cost or self._overall.cost)
        if work.by_key().keys() != own.by_key().keys():
            self.notes.append(f"The log has no repair time or no cost for '{component.name}', so that of all is used.")
        repair = self._job(f"{path}.repair", work, self._terms.repair_cost, PLACEHOLDER)
        if component.fitted is None:
            rate = component.parameters["rate"].estimate
            self._inputs[f"{path}.intensity.rate"] = {"kind": "gamma", "shape": component.failures, "mean": rate}
            effect = "perfect" if self._log.is_life_table else "minimal"
            return {"intensity": {"kind": "constant", "rate": rate}, "repair": repair | {"effect": effect}}
        joint, ranges = component.fitted.doubt(component.parameters, path, "")
        self._joints += [joint] if joint else []
        self._inputs |= ranges
        return {
            "intensity": component.fitted.intensity,
            "repair": repair | {"effect": component.fitted.effects[FAILURE].to_dict()},
        }

    def _job(
        self, path: str, work: Work, given: float | None = None, placeholder: float | None = None
    ) -> dict[str, Any]:
        """The log's own cost comes first, since one that is given would be the same for every component."""
        amounts: dict[str, Amount] = work.by_key()
        self._inputs |= {f"{path}.{key}": amount.doubt for key, amount in amounts.items() if amount.doubt}
        job: dict[str, Any] = {key: amount.distribution for key, amount in amounts.items()}
        if "cost" in job and given:
            self.notes.append("With --by, --repair-cost and --pm-cost count only for jobs whose cost the log lacks.")
        if "cost" not in job:
            self.is_priced &= given is not None
            job["cost"] = given or placeholder or self._typical_repair_cost() / 10
        return job

    def _typical_repair_cost(self) -> float:
        cost = self._overall.cost
        return max(cost.mean.estimate, 0.0) if cost else self._terms.repair_cost or PLACEHOLDER

    def _task(self, start: str, name: str, habit: Habit, acted_on: Sequence[Component] = ()) -> dict[str, Any]:
        """It is perfect, unless it is a PM for which the components that it has `acted_on` were fitted otherwise."""
        job = self._job(f"{start}maintenance.{name}", habit.work, self._terms.pm_cost)
        task = job | {"name": name, "when": _every(habit.interval)}
        effects = [each.fitted.effects[PM].to_dict() for each in acted_on if each.fitted]
        shares = [effect["q"] for effect in effects if "q" in effect]
        if len(shares) > 1:
            self.notes.append("The scenario's PM of the whole unit has the mean of the components' q.")
        if shares:
            return task | {"effect": next(effect for effect in effects if "q" in effect) | {"q": fmean(shares)}}
        return task | {"effect": effects[0]} if effects else task

    def _tasks_of(self, component: Component, start: str, stem: str, room: int) -> list[dict[str, Any]]:
        habits = component.habits
        if not habits and component.wear == "wears out" and room and not component.members:
            return self._first_pm(component, f"{stem}pm")
        if len(habits) > room:
            self.notes.append(f"A scenario has at most {MOST_TASKS} tasks, so it lacks those of '{component.name}'.")
            return []
        words = {PM: "pm", REPLACEMENT: "renewal"}
        return [
            self._task(start, stem + words[event], habit, [component] if event == PM else [])
            for event, habit in habits.items()
        ]

    def _first_pm(self, component: Component, name: str) -> list[dict[str, Any]]:
        """For a component that wears out, and has had none."""
        if not self._terms.pm_cost:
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
        when = {"kind": "at_age", "age": soon} if component.model.repair == "perfect" else _every(soon)
        return [{"name": name, "when": when, "cost": self._terms.pm_cost, "guessed": True}]


def _every(interval: float) -> dict[str, Any]:
    return {"kind": "periodic", "interval": float(f"{interval:.4g}"), "clock": "operating"}
