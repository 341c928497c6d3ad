"""The check that stops a policy which would repeat one task for ever without time passing."""

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.limits import never_advances
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


def check_progress(task: JobPlan, schedule: ScheduleState, before: list[Wear]) -> None:
    """Refuse a task that is due again at once, and whose effect has not moved the unit towards its trigger's level.

    `before` is the wear of the watched modes just before the effect.
    """
    state = schedule.trigger_state
    by_age_alone = schedule.type.plan.depends_on == "age" and schedule.type.plan.trigger.built_in()
    for place, old in enumerate(before):
        new = state.watched[place].current_wear()
        if old.age - new.age > TOLERANCE * max(state.now, old.age):
            return
        if not by_age_alone and (new.addition < old.addition or new.multiplier < old.multiplier):
            return
    if schedule.due_time() <= state.now * (1 + 4 * TOLERANCE):
        raise never_advances(task)
