"""Remarks on a scenario that is valid, but may not say what its author meant. They are printed as notes."""

from pmsim.model.plant.block_diagram import Block, Diagram, diagram_of
from pmsim.model.plant.stalling import standstill
from pmsim.model.policy.equivalents import is_minimal
from pmsim.model.policy.jobs import Inspection, Maintenance, task_path
from pmsim.model.scenario import Scenario, effects_of, sections_of
from pmsim.model.variable_uses import unread_variables

_MOST_NAMED, _MOST_CHECKED = 10, 50
_SECONDS = {"min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400, "week": 604_800}


def remarks_on(scenario: Scenario) -> list[str]:
    """Every remark on the scenario, each as the text of one note."""
    remarks = [*_on_the_diagram(scenario), *_on_crews_and_parts(scenario), *_on_weather(scenario)]
    for find, text in _IN_EACH_SECTION.items():
        paths = [prefix + path for prefix, section in sections_of(scenario).items() for path in find(section, scenario)]
        if paths:
            remarks.append(f"{_list_of(paths)}: {text}")
    if (reason := standstill(scenario)) and scenario.run.horizon != "long_run":
        remarks.append(f"{reason} Lower it, or give call_out.at_latest.")
    derating = [path for path, mode in scenario.modes_by_path().items() if mode.capacity_left not in (None, 1)]
    if derating and not (scenario.system and scenario.system.demand):
        remarks.append(f"{_list_of(derating)}: capacity_left only lets the repair wait, as there is no system.demand.")
    if unread := unread_variables(scenario):
        remarks.append(f"No formula reads {_list_of(unread)}, so changing it changes nothing.")
    if paths := minimal_by_default(scenario):
        remarks.append(
            f"{_list_of(paths)}: is minimal by default, so a part that has failed is as old as before. If it is"
            " renewed, give effect = 'perfect'. If not, effect = 'minimal' removes this note."
        )
    return remarks


def minimal_by_default(scenario: Scenario) -> list[str]:
    """The paths of the repairs that state no effect, though their intensity is a life distribution that ages."""
    return [
        f"{path}.repair"
        for path, mode in scenario.modes_by_path().items()
        if mode.names_ageing_life
        and "effect" not in mode.repair.model_fields_set
        and not (mode.major and mode.major.probability == 1)
    ]


def _list_of(paths: list[str]) -> str:
    return ", ".join(paths[:_MOST_NAMED]) + (
        f" and {len(paths) - _MOST_NAMED} more" if len(paths) > _MOST_NAMED else ""
    )


def _on_crews_and_parts(scenario: Scenario) -> list[str]:
    jobs = scenario.jobs().values()
    crews, parts = {job.crew for job in jobs}, {job.part for job in jobs}
    unused = [f"crew.{crew.name}" for crew in scenario.crew if crew.name not in crews]
    unused += [f"part.{part.name}" for part in scenario.part if part.name not in parts]
    return [f"No job uses {_list_of(unused)}. A job that should must name it, by crew or part."] if unused else []


def _on_weather(scenario: Scenario) -> list[str]:
    remarks, seconds = [], _SECONDS.get(scenario.time_unit.casefold().removesuffix("s"))
    for name, weather in ((crew.name, crew.weather) for crew in scenario.crew if crew.weather):
        apart = weather.record.seconds_per_row
        if seconds and apart and abs(apart / seconds / weather.step - 1) > 0.01:
            remarks.append(
                f"crew.{name}.weather.step: is {weather.step:g}, but the file's rows are {apart / seconds:.4g}"
                f" {scenario.time_unit} apart. The step is used, and the file's times are not."
            )
    return remarks


def _on_the_diagram(scenario: Scenario) -> list[str]:
    if not scenario.equipment:
        return []
    if not scenario.system:
        return ["There is no [system], so the units only share crews, and nothing is said of a system's stops."]
    diagram, remarks = diagram_of(scenario), []
    equipment, blocks = diagram.in_system
    unused = [f"equipment.{each.name}" for number, each in enumerate(scenario.equipment) if number not in equipment]
    unused += [f"group.{block.name}" for number, block in enumerate(diagram.blocks) if number not in blocks]
    if unused:
        names = _list_of(unused)
        remarks.append(f"No group of the system uses {names}. Its jobs are done and priced, but never stop the system.")
    if not diagram.demand and any(each.capacity is not None for each in scenario.equipment):
        remarks.append("The capacities play no part, because there is no system.demand.")
    unhindered = _output(diagram, None) if diagram.demand and diagram.standby else 0.0
    for block in [block for block in diagram.blocks if unhindered and block.running < block.size][:_MOST_CHECKED]:
        if _output(diagram, block) < unhindered - 1e-9:
            path = "system" if block is diagram.blocks[-1] else f"group.{block.name}"
            remarks.append(
                f"{path}.standby: runs {block.running} of its {block.size} units, which cannot meet the demand, and an"
                " idle unit delivers nothing. If more run at once, give their number as standby.running."
            )
    return remarks


def _output(diagram: Diagram, standing_by: Block | None) -> float:
    """The share of the demand met with every unit up, and none idle but in one block. Shared capacity is ignored."""
    outputs: list[float] = []
    for block in diagram.blocks:
        units = [diagram.shares[number] for number in sorted(block.equipment) for _ in range(diagram.counts[number])]
        members = units[: block.running] if block is standing_by else units + [outputs[each] for each in block.blocks]
        outputs.append(min(members) if block.is_series else min(sum(members), 1.0))
    return outputs[-1]


def _never_found(section: Scenario, whole: Scenario) -> list[str]:
    """The paths of the hidden modes that nothing inspects or renews."""
    if not any(mode.hidden for mode in section.modes) or section.replacement:
        return []
    standing_by = (table for table in (*whole.group, whole.system) if table and table.standby)
    if any(section.name in table.members for table in standing_by):
        return []
    if any(mode.has_majors and not mode.hidden for mode in section.modes):
        return []
    effects = effects_of(section)
    covered = {name for each in section.inspection if each.detection for name in effects.modes_of(each)}
    renewers = [(task.effect, effects.modes_of(task)) for task in section.maintenance]
    renewers += [(mode.repair.effect, frozenset(mode.repair.modes or ()) - {mode.name}) for mode in section.modes]
    covered |= {name for effect, names in renewers for name in names if effects.chance_of_renewal(effect, name)}
    return [path for path, mode in section.modes_by_path().items() if mode.hidden and mode.name not in covered]


def _preempting_others(section: Scenario, _: Scenario) -> list[str]:
    """The paths of the tasks that preempt the repair of a mode on which they do not act."""
    lasting = {mode.name for mode in section.modes if mode.repair.delay != 0 or mode.repair.duration != 0}
    paths = []
    for task in (task for task in section.tasks if task.if_down == "preempt"):
        has_no_effect = isinstance(task, Inspection) or (isinstance(task, Maintenance) and is_minimal(task.effect))
        if lasting - (set() if has_no_effect else effects_of(section).modes_of(task)):
            paths.append(task_path(task))
    return paths


def _degrading_from_an_age(section: Scenario, _: Scenario) -> list[str]:
    """The paths of the modes with degradation, if any unit starts with an age."""
    paths = [path for path, mode in section.modes_by_path().items() if mode.degradation]
    return paths if paths and any(section.fleet.initial_ages) else []


_IN_EACH_SECTION = {
    _never_found: "is hidden, but nothing inspects or renews it, so a failure lasts to the horizon. Add an inspection.",
    _preempting_others: (
        "with if_down = 'preempt' it also ends the repair of a mode that it does not act on. To model a failure that"
        " waits for a test, give that mode hidden = true, and add an [[inspection]]."
    ),
    _degrading_from_an_age: "its level starts at 0, whatever the initial_age.",
}
"""Each function that finds paths in one equipment, with the remark on those paths."""
