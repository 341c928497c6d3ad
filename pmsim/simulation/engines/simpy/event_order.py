"""The order of events within an instant, as SimPy's priorities. A unit, stock or pool adds its number."""

from typing import Any

import simpy

ENDING, RAISING, STOCKS, CREWS = (10**6 * stage for stage in range(1, 5))


class Alarm(simpy.Event):
    """A timeout until an instant, with a place among the others of that instant."""

    def __init__(self, env: simpy.Environment, instant: float, priority: Any) -> None:
        # As in SimPy's own Timeout, not calling the base class saves a good part of the time.
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        wait = instant - env.now
        env.schedule(self, priority, wait if wait > 0 else 0.0)
