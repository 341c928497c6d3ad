"""The plan of a whole scenario, which every backend starts from."""

from collections import OrderedDict
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import islice

from pmsim.model.distributions import Distribution
from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.numerics.elementwise import INF
from pmsim.model.plant.block_diagram import diagram_of, is_safety_function
from pmsim.model.plant.equipment import targets_by_name
from pmsim.model.plant.flow import Network, networks_of
from pmsim.model.scenario import Scenario, sections_of, spares_by_path, unit_count, uses_logistics, uses_pace
from pmsim.simulation.plan.equipment import EquipmentPlan, Estimator, PlanOptions
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.logistics import pools_of, stocks_of

_MOST_CONDITIONED_SHOCKS = 4
"""Each one doubles the work of finding the system's probability of being down from those of its units."""


class Plan:
    """Everything about a scenario that is the same in every replication. `PlanOptions` documents the arguments."""

    def __init__(
        self,
        scenario: Scenario,
        estimator: Estimator = "plain",
        *,
        detailed: bool = False,
        conditioned: Collection[str] = (),
        rough: bool = False,
        bias_factors: Mapping[str, float] | None = None,
    ) -> None:
        self.bias_factors = bias_factors
        self.scenario, self.estimator, self.costs = scenario, estimator, scenario.costs
        self.cycle = scenario.run.horizon == "cycle"
        self.horizon = INF if isinstance(scenario.run.horizon, str) else scenario.run.horizon
        self.units, self.diagram = unit_count(scenario), diagram_of(scenario)
        self.unvectorised_paths = [path for path, kind in scenario.components() if not kind.batchable]
        """The paths of the user's own intensities, effects and triggers that do not accept arrays."""
        self.keeps_history = any(not task.when.batchable for task in scenario.tasks)
        self.detailed = detailed or self.keeps_history
        self.pools, self.stocks = pools_of(scenario), stocks_of(scenario)
        self.crews = self.pools[0].count
        """The number of the fleet's own crews; `None` if there are so many that no job ever waits."""
        self.has_spares = bool(spares_by_path(scenario))
        self.has_logistics = uses_logistics(scenario)
        self.has_deferred_repairs = any(mode.is_deferred for mode in scenario.modes)
        self.shares_resources = bool(self.crews or self.stocks or scenario.crew or self.has_deferred_repairs)
        self.has_interactions = bool(self.diagram.blocks or scenario.shock)
        """Whether there is a block diagram or a shock, which links the units."""

        options = PlanOptions(
            estimator,
            self.detailed,
            frozenset(conditioned),
            rough,
            self.shares_resources,
            self.units,
            {pool.path: pool for pool in self.pools},
            {stock.path: number for number, stock in enumerate(self.stocks)},
            self.has_logistics,
            scenario.variables,
            bias_factors=bias_factors,
        )
        self.equipment = [
            EquipmentPlan(section, prefix, options, *paces)
            for (prefix, section), paces in zip(sections_of(scenario).items(), self._paces(), strict=True)
        ]
        self.has_formulas = any(equipment.has_formulas for equipment in self.equipment)
        self.has_pace = uses_pace(scenario)
        self.jobs = [job for equipment in self.equipment for job in equipment.jobs]
        self.has_varying_priority = any(varies(job.spec.priority) for job in self.jobs)
        self.tasks = [task for equipment in self.equipment for task in equipment.tasks]
        self.intensity_events = {
            path: job for equipment in self.equipment for path, job in equipment.intensity_events.items()
        }
        self.conditioned = {path: job for equipment in self.equipment for path, job in equipment.conditioned.items()}
        self.condition_events = {
            path: job for equipment in self.equipment for path, job in equipment.condition_events.items()
        }
        self.has_hidden_failures = any(equipment.has_hidden_failures for equipment in self.equipment)
        self.is_safety_function = is_safety_function(scenario)
        self.has_weighted_run = self.is_safety_function and not (
            self.has_formulas or self.has_pace or self.has_deferred_repairs
        )
        """Whether PFDavg can come from importance sampling, which allows for no formula, pace or deferred repair."""
        self.has_downtime = any(equipment.has_downtime for equipment in self.equipment)
        self._stops_system: dict[int, bool] = {}
        self._equipment_numbers = {
            job.path: number for number, equipment in enumerate(self.equipment) for job in equipment.jobs
        }

    def _paces(self) -> list[tuple[float, float]]:
        """Each equipment's own pace, and the greatest that it can have with the loads that it shares."""
        own = [float(each.pace) for each in self.scenario.equipment] or [1.0]
        fastest = own.copy()
        for block in self.diagram.blocks:
            for number in self.diagram.equipment_within(block) if block.paces else ():
                fastest[number] *= max(1.0, *block.paces)
        return list(zip(own, fastest, strict=True))

    def equipment_number(self, job: JobPlan) -> int:
        return self._equipment_numbers[job.path]

    def equipment_of(self, job: JobPlan) -> EquipmentPlan:
        return self.equipment[self.equipment_number(job)]

    def stops_system(self, job: JobPlan) -> bool:
        """Whether the job stops the system even when every other unit is up."""
        number = self.equipment_number(job)
        if number not in self._stops_system:
            self._stops_system[number] = self.diagram.stops_alone(number)
        return self._stops_system[number]

    @cached_property
    def networks(self) -> list[Network]:
        return networks_of(self.diagram)

    @cached_property
    def shock_targets(self) -> list[list[tuple[int, int]]]:
        """For each shock, the (equipment, mode) numbers that it strikes, in the order of the equipment."""
        targets = targets_by_name(self.scenario.equipment) if self.scenario.shock else {}
        return [
            sorted((targets[name] for name in shock.strikes), key=lambda pair: pair[0]) for shock in self.scenario.shock
        ]

    @cached_property
    def conditioned_shocks(self) -> dict[int, set[int]]:
        """By number, the shocks that PFDavg counts by their probability, each with the equipment that it strikes.

        Such a shock fails its targets for certain. They are hidden modes with no defect or degradation, in equipment
        that reaches the top of the diagram by no more than one path.
        """
        shocks = {}
        for number, shock in sorted(enumerate(self.scenario.shock), key=lambda each: (-each[1].rate, each[1].name)):
            struck = {equipment for equipment, _ in self.shock_targets[number]}
            modes = [self.equipment[equipment].modes[mode] for equipment, mode in self.shock_targets[number]]
            is_plain = all(mode.hidden and not (mode.defect or mode.degradation) for mode in modes)
            if is_plain and shock.probability == 1 and not struck & self.diagram.shared_equipment:
                shocks[number] = struck
        return dict(islice(shocks.items(), _MOST_CONDITIONED_SHOCKS))

    @cached_property
    def is_simple(self) -> bool:
        """Whether no equipment `has_details`, and the units share at most one first-come, first-served queue.

        They may stand in a block diagram, if that never acts on them.
        """
        if any(equipment.has_details for equipment in self.equipment):
            return False
        if self.has_interactions and (self._plant_acts_on_units() or not all(map(_always_takes_time, self.jobs))):
            return False
        return not (
            self.crews
            and (
                self.has_varying_priority
                or any(job.runs_while_waiting or job.spec.priority != self.jobs[0].spec.priority for job in self.jobs)
            )
        )

    def _plant_acts_on_units(self) -> bool:
        """Whether there is a shock, a halt, standby, a shared load or an opportunity."""
        if self.scenario.shock or self.diagram.halts or any(job.opportunity_age is not None for job in self.jobs):
            return True
        return any(block.standby or block.paces for block in self.diagram.blocks)


def _always_takes_time(job: JobPlan) -> bool:
    """Whether a job's duration cannot be zero. Within one instant, only the full loop orders a queue of such jobs."""
    duration = job.spec.duration
    if not job.takes_time or varying_in(duration):
        return False
    return duration.survival(0.0) == 1 if isinstance(duration, Distribution) else bool(duration > 0)


_FEWEST_KEPT, _MOST_KEPT, _MOST_JOBS_KEPT = 4, 128, 1500
_recent: OrderedDict[tuple[int, Estimator, tuple[str, ...], bool], Plan] = OrderedDict()
"""Each plan holds its scenario, so the `id` in its key cannot pass to another."""


def plan_of(
    scenario: Scenario, estimator: Estimator = "plain", conditioned: tuple[str, ...] = (), rough: bool = False
) -> Plan:
    """The scenario's plan. It is cached, because every block of a run needs it and a large plant's is slow to make."""
    key = id(scenario), estimator, conditioned, rough
    known = _recent.pop(key, None)
    plan = _recent[key] = known or Plan(scenario, estimator, conditioned=conditioned, rough=rough)
    while len(_recent) > max(min(_MOST_JOBS_KEPT // len(plan.jobs), _MOST_KEPT), _FEWEST_KEPT):
        _recent.popitem(last=False)
    return plan
