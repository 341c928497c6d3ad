"""The parts of SimPy that the engine uses and that are not public. Run these before raising the bound on its version.

`Alarm` sets an event's `_ok` and `_value`, since no public event takes both a delay and a priority. The resources
override `_do_put` and `_do_get`, and call `_trigger_put` and `_trigger_get`, to serve their queues at an instant's end.
"""

import simpy

from pmsim.simulation.engines.simpy.event_order import Alarm
from pmsim.simulation.engines.simpy.resources import Claim, Crews, Shelf
from pmsim.simulation.engines.site import Site
from pmsim.simulation.logistics.crews import CrewCalendar
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording
from tests.helpers import scenario

PLAN = Plan(scenario(major={"probability": 1, "duration": 1}, fleet={"units": 3, "crews": 1, "spares": {"stock": 1}}))


def test_an_alarm_has_all_the_state_of_a_simpy_event_that_has_succeeded():
    env = simpy.Environment()
    assert vars(Alarm(env, 1.0, 1)) == vars(env.event().succeed())


def test_alarms_of_one_instant_go_off_in_order_of_priority():
    env, woken = simpy.Environment(), []

    def sleep(instant, priority):
        yield Alarm(env, instant, priority)
        woken.append((env.now, priority))

    for instant, priority in ((2.0, 5), (1.0, 9), (1.0, 7)):
        env.process(sleep(instant, priority))
    env.run()
    assert woken == [(1, 7), (1, 9), (2, 5)]


def test_a_crew_goes_to_the_best_request_of_an_instant_and_not_to_the_first():
    env = simpy.Environment()
    crews = Crews(env, PLAN.pools[0], CrewCalendar(PLAN.pools[0], None))
    first, best = crews.request((1, 0, 0)), crews.request((0, 0, 1))
    env.run()
    assert (first.triggered, best.triggered) == (False, True)
    crews.release(best)
    env.run()
    assert first.triggered


def test_a_spare_goes_to_the_best_claim_of_an_instant_and_not_to_the_first():
    env = simpy.Environment()
    shelf = Shelf(env, 0, Site(PLAN, 1, Recording()).stocks[0])
    first, best = Claim(shelf, (0.0, 2)), Claim(shelf, (0.0, 1))
    env.run()
    assert (first.triggered, best.triggered) == (False, True)
    shelf.expect([3.0])
    env.run()
    assert first.value == 3
