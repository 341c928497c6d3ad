"""A random stream or a statistic must be declared before it is used."""

import pytest

from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.plan.plan import Plan
from tests.helpers import scenario

PLAN = Plan(scenario())


def test_an_unknown_stream_is_an_error():
    streams = UnitStreams(PLAN.equipment[0])
    assert streams.named("mode 0") is not streams.named("mode 0/severity")
    with pytest.raises(KeyError, match="mode 1 is not a random stream"):
        streams.named("mode 1")


def test_drawing_from_a_stream_that_the_plan_switches_off_is_an_error():
    streams = UnitStreams(PLAN.equipment[0])
    streams.start(1)
    streams.named("mode 0").uniform()
    streams.close()
    streams.named("mode 0/severity").uniform()
    with pytest.raises(AssertionError, match="switches off"):
        streams.close()


def test_an_unknown_statistic_is_an_error():
    statistics = Statistics(PLAN)
    statistics.accumulator("downtime_work").add(3.0)
    assert sum(statistics.values()) == 3
    with pytest.raises(KeyError, match="downtime_wrok is not a statistic"):
        statistics.accumulator("downtime_wrok")
