"""The evidence that an unused column has an optional role, such as a count, an entry age or the finish of a job."""

from collections.abc import Iterator

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.columns.candidates import Candidate, Finder
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.columns.values import NEVER, is_duration_text
from pmsim.logs.log import END, FAILURE, START
from pmsim.logs.parsing.dates import DateColumn, first_day


def _level(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    """Measurements drift one way in each unit. They matter if every row would be taken as a failure."""
    if "event" in sample.roles.columns or not profile.has_numbers_for("level") or sample.form.layout == "life":
        return
    fewer, more = sorted(profile.count_rises_and_falls(sample.times, profile.values))
    is_other = profile.hints_at("meter", "cost", "something else", "finish")
    if profile.hints_at("level") and not profile.hints_at("meter") and more >= 3 and fewer <= more / 2:
        yield Candidate("level", "strong", "has the title of a measurement, and drifts like one", True)
    elif not is_other and more >= 8 and fewer <= more / 5 and (profile.values % 1 > 0).any():
        yield Candidate("level", "weak", "drifts like a measurement")


def _date_of_entry(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    """Without a date when new, such a column is a candidate for that instead."""
    is_own = sample.dated and profile.is_dated and "new" in sample.roles.columns and profile.is_constant_within_units()
    if is_own and profile.has_unambiguous_title("entry") and sample.nearly_always(profile.values, np.less_equal):
        yield Candidate("entry", "certain", "has the title of an entry, and one date for each unit")


def _new(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    """It takes two of three signs."""
    if not sample.dated or (profile.is_row_index() and not profile.hints_at("new")):
        return
    dates = profile.values if profile.is_dated else _years_or_months(profile)
    at_starts = (dates == sample.times)[sample.events == START]
    if np.isnan(dates).all() or (len(at_starts) and at_starts.all()):
        return
    if profile.has_unambiguous_title("entry") and any(each.has_unambiguous_title("new") for each in sample.unused()):
        return
    signs = {
        "has a title that suggests installation": profile.hints_at("new"),
        "has one date for each unit": profile.is_constant_within_units(),
        "comes before the events": sample.nearly_always(dates, np.less_equal),
    }
    shown = [words for words, is_shown in signs.items() if is_shown]
    if len(shown) >= 2:
        is_certain = profile.has_unambiguous_title("new") and list(signs.values())[1:] == [True, True]
        yield Candidate("new", "certain" if is_certain else "strong", " and ".join(shown[-2:]), profile.hints_at("new"))


def _years_or_months(profile: ColumnProfile) -> Vector:
    """The first day of each year or month in the column. All are NaN unless it clearly holds years or months."""
    is_hinted = profile.hints_at("new") or "year" in profile.name.lower()
    may_be = is_hinted or (len(profile.names) > 1 and not profile.is_something_else())
    if not may_be or any(first_day(name) == name for name in profile.names) or not profile.names:
        return np.full(len(profile.codes), np.nan)
    return np.append(DateColumn(list(map(first_day, profile.names))).read_leniently("dmy"), np.nan)[profile.codes]


def _entry(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if not profile.has_numbers_for("entry") or not (profile.values > 0).any() or (sample.events == START).any():
        return
    is_hinted = profile.hints_at("entry")
    if not profile.is_constant_within_units():
        if not sample.dated and _starts_intervals_with_gaps(sample, profile):
            yield Candidate("entry", "strong", "starts an interval of observation in each row", True)
    elif sample.dated:
        if is_hinted or vocabulary.key_of(profile.name).startswith("age"):
            yield Candidate("entry", "strong", "has one number for each unit, like an age", is_hinted)
    else:
        times = sample.times[profile.known]
        never_later = not (profile.values[profile.known] > times).any()
        # Any column of small numbers lies below the times. Entry ages also exceed some other units' times.
        lies_among = len(times) > 7 and (np.nanmax(profile.values) > times).mean() > 0.25 and not sample.form.gaps
        if (is_hinted and sample.nearly_always(profile.values, np.less_equal)) or (never_later and lies_among):
            is_certain = never_later and profile.has_unambiguous_title("entry")
            evidence = "has one value for each unit, below that unit's times"
            yield Candidate("entry", "certain" if is_certain else "strong", evidence, is_hinted)


def _starts_intervals_with_gaps(sample: LogSample, profile: ColumnProfile) -> bool:
    """Whether each row is an interval from this column to its time, like R's (start, stop], with gaps between some."""
    order = np.lexsort((sample.times, sample.units))
    follows = np.diff(sample.units[order], prepend=-1) == 0
    joins = profile.values[order] == np.where(follows, np.roll(sample.times[order], 1), 0)
    return bool(
        follows.any() and joins[follows].mean() >= 0.5 and not joins.all() and (profile.values <= sample.times).all()
    )


def _end(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    could_be = profile.is_dated if sample.dated else profile.has_numbers_for("end")
    if (sample.events == END).any() or sample.form.layout == "life" or not could_be:
        return
    ends = np.where(profile.values < NEVER, profile.values, np.nan) if sample.dated else profile.values
    if profile.is_constant_within_units() and sample.nearly_always(ends, np.greater_equal):
        is_finish = sample.has_one_row_per_unit() and sample.dated and profile.hints_at("finish")
        is_near = np.nanmin(ends) <= 3 * np.nanmax(sample.times) and not profile.is_something_else()
        if not np.nanmin(ends) >= sample.end and (profile.hints_at("end") or (is_near and not is_finish)):
            yield Candidate("end", "strong", "has one value for each unit, after its events", profile.hints_at("end"))


def _count(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    is_life = sample.form.layout == "life" or sample.has_one_row_per_unit()
    counted = profile.known & ((sample.events == FAILURE) | ((sample.events == END) & is_life))
    counts, is_titled = profile.values[counted], profile.has_unambiguous_title("count")
    if not profile.has_numbers_for("count") or not len(counts) or (counts % 1 > 0).any() or counts.min() < 0:
        return
    if not is_titled and ((counts == 1).all() or profile.is_something_else()):
        return
    rises, falls = profile.count_rises_and_falls(sample.times, np.where(counted, profile.values, np.nan))
    if rises > 1 and not falls and _are_failure_numbers(sample.units[counted], sample.times[counted], counts):
        return
    varies, failures = is_life or rises + falls > 0, profile.values[counted & (sample.events == FAILURE)]
    if is_titled or (profile.hints_at("count") and counts.min() < 100):
        is_certain = is_titled and not (rises >= 8 and not falls)
        yield Candidate("count", "certain" if is_certain else "strong", "has the title of a count", not is_titled)
    elif varies and counts.min() == 1 and (failures == 1).sum() >= len(failures) / 4:
        yield Candidate("count", "strong", "has small whole numbers, of which many are 1")
    elif varies and 1 <= counts.min() <= 5:
        yield Candidate("count", "weak", "has small whole numbers")


def _are_failure_numbers(units: Indices, times: Vector, counts: Vector) -> bool:
    """Whether the counts merely number each unit's failures: 1, 2, 3."""
    order = np.lexsort((counts, times, units))
    return bool((counts[order] == np.arange(len(units)) - np.searchsorted(units[order], units[order]) + 1).all())


def _cost(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if profile.is_numeric and [each for each in sample.unused() if each.has_unambiguous_title("cost")] == [profile]:
        yield Candidate("cost", "certain", "has the title of a cost")


def _other_cost_or_component(_: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if profile.is_numeric and profile.hints_at("cost") and "cent" not in profile.name.lower():
        yield Candidate("cost", "harmless", "has the title of a cost")
    elif profile.hints_at("component") and len(profile.names) > 1:
        yield Candidate("component", "harmless", "has several entries")


def _repair_time(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if not (sample.roles.is_undecided("finish") and sample.roles.is_undecided("duration")):
        return
    if sample.is_another_date(profile) and sample.comes_later(profile) and sample.form.layout != "life":
        # The day on which an order was closed is often long after its repair.
        is_probable = profile.hints_at("finish") and not profile.hints_at("closing")
        yield Candidate("finish", "weak", "has a later date in each row", is_probable)
    elif profile.hints_at("duration") and (profile.is_numeric or profile.column.mostly(is_duration_text)):
        has_unit = bool(vocabulary.split_title(profile.name)[1]) or not profile.is_numeric
        # Durations change the ages only in a log of dates.
        yield Candidate("duration", "weak" if sample.dated else "harmless", "has the title of a downtime", has_unit)


def _since(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if sample.form.layout == "life" and sample.could_hold_times(profile) and profile.hints_at("since"):
        yield Candidate("since", "weak", "suggests an earlier inspection, in which case the lives are too long", True)


FINDERS: tuple[Finder, ...] = (
    _level,
    _new,
    _date_of_entry,
    _entry,
    _end,
    _count,
    _cost,
    _repair_time,
    _since,
    _other_cost_or_component,
)
