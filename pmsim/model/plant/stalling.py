"""Whether a scenario can come to a standstill, in which too few jobs wait for a crew to be called and no more arise."""

import math

from pmsim.model.plant.block_diagram import Diagram, diagram_of
from pmsim.model.scenario import Scenario, sections_of


def standstill(scenario: Scenario) -> str:
    """The path of a call-out's threshold that can leave units down for ever, and why; empty if there is none."""
    terms = {crew.name: crew.call_out for crew in scenario.crew if crew.call_out and crew.call_out.at_latest is None}
    thresholds = {name: each.after for name, each in terms.items() if each.after > 1}
    if not thresholds or scenario.run.ignore_durations:
        return ""
    stopping, waiting, used = [], 0, set[str]()
    for section in sections_of(scenario).values():
        deferred = [mode.repair for mode in section.modes if mode.is_deferred and mode.repair.crew in thresholds]
        jobs = [job for job in section.jobs().values() if job.crew in thresholds and not getattr(job, "online", False)]
        stopping.append(len(jobs) > len(deferred))
        waiting += section.fleet.units * (1 if stopping[-1] else len(deferred))
        used |= {job.crew or "" for job in jobs}
    if not any(stopping):
        return ""
    # So many jobs can wait without any crew being called.
    unserved, diagram = sum(thresholds[name] - 1 for name in used), diagram_of(scenario)
    name = max(sorted(used), key=thresholds.__getitem__)
    start = f"crew.{name}.call_out.after: is {thresholds[name]}, but"
    if diagram.halts and _fewest_to_stop(diagram, stopping) <= unserved:
        return f"{start} the plant can halt with too few jobs waiting, and then nothing fails and no crew ever comes."
    if waiting <= unserved:
        return f"{start} all the units can be down with too few jobs waiting, and then no crew ever comes."
    return ""


def _fewest_to_stop(diagram: Diagram, may_be_down: list[bool]) -> float:
    """The fewest units of the equipment that `may_be_down` that stop the system. A shared one may count twice."""
    if any(diagram.stops_alone(number) for number in diagram.shared_equipment if may_be_down[number]):
        return 1
    fewest: list[float] = []
    for block in diagram.blocks:
        members = [1.0] * sum(diagram.counts[number] for number in block.equipment if may_be_down[number])
        members, lost = sorted(members + [fewest[inner] for inner in block.blocks]), block.size - block.need + 1
        fewest.append(sum(members[:lost]) if len(members) >= lost else math.inf)
    return fewest[-1]
