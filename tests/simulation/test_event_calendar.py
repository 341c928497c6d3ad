from math import inf

from hypothesis import given
from hypothesis import strategies as st

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of


@given(st.integers(1, 23), st.lists(st.tuples(st.integers(0, 100), st.sampled_from([0.0, 1.0, 2.0, 2.5, inf]))))
def test_the_earliest_entry_and_the_lowest_of_equals_is_first(count, moves):
    entries = [CalendarEntry(number) for number in range(count)]
    first = earliest_of(entries)
    for place, time in moves:
        entry = entries[place % count]
        entry.task_bits = 1 << entry.number
        entry.reschedule(time)
        assert (first.time, first.number) == min((each.time, each.number) for each in entries)
        assert first.tasks_due_by(2.0) == sum(each.task_bits for each in entries if each.time <= 2)


def test_instants_absorb_rounding():
    assert instant(0.1 + 0.2) == instant(0.3) != instant(0.3 + 1e-8)
    assert [instant(time) for time in (0.0, 1 + 2**-29, 1 + 2**-31, 1 - 2**-32, inf)] == [0, 1 + 2**-29, 1, 1, inf]
