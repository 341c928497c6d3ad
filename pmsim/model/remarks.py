"""What a scenario's author may not have meant."""

from pmsim.model.diagram import diagram_of
from pmsim.model.scenario import Scenario

_MOST_NAMED = 10


def remarks_on(scenario: Scenario) -> list[str]:
    return [*_on_the_diagram(scenario), *_on_crews_and_parts(scenario)]


def _some(paths: list[str]) -> str:
    return ", ".join(paths[:_MOST_NAMED]) + (
        f" and {len(paths) - _MOST_NAMED} more" if len(paths) > _MOST_NAMED else ""
    )


def _on_crews_and_parts(scenario: Scenario) -> list[str]:
    jobs = scenario.jobs().values()
    crews, parts = {job.crew for job in jobs}, {job.part for job in jobs}
    unused = [f"crew.{crew.name}" for crew in scenario.crew if crew.name not in crews]
    unused += [f"part.{part.name}" for part in scenario.part if part.name not in parts]
    return [f"No job uses {_some(unused)}. A job that should must name it, by crew or part."] if unused else []


def _on_the_diagram(scenario: Scenario) -> list[str]:
    if not scenario.equipment:
        return []
    if not scenario.system:
        return ["There is no [system], so the units only share crews, and nothing is said of a system's stops."]
    diagram, remarks = diagram_of(scenario), []
    kinds, blocks = diagram.in_system
    unused = [f"equipment.{each.name}" for number, each in enumerate(scenario.equipment) if number not in kinds]
    unused += [f"group.{block.name}" for number, block in enumerate(diagram.blocks) if number not in blocks]
    if unused:
        names = _some(unused)
        remarks.append(f"No group of the system uses {names}. Its jobs are done and priced, but never stop the system.")
    if not diagram.demand and any(each.capacity is not None for each in scenario.equipment):
        remarks.append("The capacities play no part, because there is no system.demand.")
    return remarks
