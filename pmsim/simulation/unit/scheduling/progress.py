"""Refusing a task that is due again at once, although it changed nothing that could ever end that."""

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.limits import never_advances
from pmsim.simulation.unit.jobs import JobType
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


def check_progress(task: JobType, turns: ScheduleState, before: list[Wear]) -> None:
    """`before` is the wear of the watched modes just before the task's effect."""
    now, by_age_alone = turns.trigger_state.now, turns.type.plan.depends_on == "age" and not turns.type.is_called
    for place, old in enumerate(before):
        new = turns.trigger_state.watched[place].current_wear()
        if old.age - new.age > TOLERANCE * max(now, old.age):
            return
        if not by_age_alone and (new.addition < old.addition or new.multiplier < old.multiplier):
            return
    if turns.due_time() <= now * (1 + 4 * TOLERANCE):
        raise never_advances(task.plan)
