"""Refusing a task that is due again at once, although it changed nothing that could ever end that."""

from pmsim.model.elementwise import TOLERANCE
from pmsim.plan.limits import never_advances
from pmsim.rules.jobs import JobKind
from pmsim.rules.kinds.triggers import AtAge
from pmsim.rules.kinds.wear import Wear
from pmsim.rules.turns import Turns


def check_progress(task: JobKind, turns: Turns, before: list[Wear]) -> None:
    """`before` is the wear of the watched modes just before the task's effect."""
    now, by_age_alone = turns.meters.now, isinstance(turns.kind.trigger, AtAge)
    for place, old in enumerate(before):
        new = turns.meters.watched[place].current()
        if old.age - new.age > TOLERANCE * max(now, old.age):
            return
        if not by_age_alone and (new.addition < old.addition or new.multiplier < old.multiplier):
            return
    if turns.due_time() <= now * (1 + 4 * TOLERANCE):
        raise never_advances(task.plan)
