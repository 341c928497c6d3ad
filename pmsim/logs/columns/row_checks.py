"""Checks that the rows mean what they are taken to: that times are ages in one unit, and that each row is one event."""

import re

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.columns.candidates import Candidate, settle
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.log import END, FAILURE
from pmsim.logs.questions import Guess

_EXCEL_DAYS = (30_000, 55_000)
"""Excel's serial day numbers for the years 1982 to 2050."""


def check_times(sample: LogSample) -> None:
    """Check for signs that the times are gaps, in mixed units, or Excel's dates."""
    name, (low, high) = sample.name_of("time"), _EXCEL_DAYS
    if vocabulary.split_title(name)[0] in vocabulary.GAPS and not sample.form.gaps and sample.form.layout != "life":
        raise sample.roles.grid.header_fault(
            f"'{name}' sounds like times between events. If it is, add --gaps; if each row is one item's life, give"
            " --layout life; if neither, rename it 'time'.",
            Guess("its title says so", gaps=True),
        )
    for profile in [] if sample.dated else sample.unused():
        _check_one_time_unit(sample, profile, name)
        if sample.form.gaps and sample.dates_the_events(profile):
            _check_order_of_gaps(sample, profile)
    has_unit = sample.dated or vocabulary.split_title(name)[1] or sample.form.time_unit
    if not has_unit and len(sample.times) > 2 and ((sample.times > low) & (sample.times < high)).all():
        sample.notes.warnings.append(
            f"The times in '{name}' were read as ages, but look like Excel's date numbers. If they are, give --start"
            " as a date."
        )


def _check_order_of_gaps(sample: LogSample, dates: ColumnProfile) -> None:
    rises, falls = dates.count_rises_and_falls(dates.values, np.arange(len(sample.times), dtype=float))
    message = f"'{dates.name}' is out of order, so the gaps add up wrongly. Sort the rows, or use it as the time."
    if falls > 0.1 * (rises + falls) and "time" not in sample.roles.given_by_flag:
        raise sample.roles.grid.header_fault(message)
    if falls:
        sample.notes.warnings.append(message)


def _check_one_time_unit(sample: LogSample, profile: ColumnProfile, name: str) -> None:
    """Check for a column that gives different units of time in different rows."""
    measures = {vocabulary.TIME_UNITS.get(word.casefold()) for word in profile.names[:50]}
    if len(measures) < 2 or None in measures:
        return
    message = f"'{profile.name}' has several units of time. If they apply to '{name}', convert its times to one unit."
    if profile.column.place == sample.roles.columns["time"].place + 1:
        raise sample.roles.grid.header_fault(f"{message} If not, move or remove the column.")
    sample.notes.warnings.append(message)


def check_events(sample: LogSample) -> None:
    """Check for rows that hold several events, that are lines of one order, or that were cancelled."""
    _check_order(sample)
    for profile in sample.unused():
        _check_for_more_times(sample, profile)
        name, held = profile.name, profile.names_in(sample.events == FAILURE)
        for word in [word for word in held[:100] if vocabulary.key_of(word) in vocabulary.CANCELLED][:1]:
            sample.notes.warnings.append(
                f"Rows whose '{name}' is '{word}' were counted as failures. If they are not failures, keep the others"
                " with --where."
            )
        is_finer = sample.could_name_units(profile) and profile.is_nested_in_units()
        if is_finer and not profile.is_constant_within_units() and profile.has_one_time_per_name(sample.times):
            sample.notes.warnings.append(
                f"Rows with the same '{name}' and time were each counted. If they are the lines of one order, keep one."
            )
    if "entry" in sample.roles.columns and vocabulary.hints_at(sample.name_of("entry"), "since"):
        evidence = "was taken as the start of observation, and suggests an earlier inspection"
        settle(
            sample,
            sample.name_of("entry"),
            Candidate("since", "weak", evidence, otherwise="It replaces --entry-column."),
        )


def _check_order(sample: LogSample) -> None:
    """Warn that times which rise and fall within a unit may be times between events.

    There is no warning if the log also has dates, or more than three 'end' rows, since other checks then apply.
    """
    is_known = any(map(sample.dates_the_events, sample.unused())) or (sample.events == END).sum() > 3
    if sample.dated or sample.form.gaps or sample.form.layout == "life" or is_known:
        return
    order = np.lexsort((sample.events, sample.units))
    steps = np.diff(sample.times[order])[(np.diff(sample.units[order]) == 0) & (np.diff(sample.events[order]) == 0)]
    if (steps > 0).any() and (steps < 0).any():
        life = "" if "unit" in sample.roles.columns else "; if each is one item's life, --layout life"
        sample.notes.warn(
            f"The times in '{sample.name_of('time')}' rise and fall within a unit, and were sorted as times since new."
            f" If they are times between events, add --gaps{life}.",
            Guess("the times have no unit and no order, like lives of items", layout="life") if life else None,
        )


def _check_for_more_times(sample: LogSample, profile: ColumnProfile) -> None:
    """Refuse a log with a row per unit whose further columns, such as "Time 2", hold later times."""
    if sample.form.layout or (np.diff(sample.units) == 0).any():
        return
    is_numbered = not profile.column.title or re.search(r"\d|second", profile.name, re.IGNORECASE)
    if is_numbered and sample.could_hold_times(profile) and sample.nearly_always(profile.values, np.greater_equal):
        raise sample.roles.grid.header_fault(
            f"'{profile.name}' seems to hold more times of the same units. If each row holds all of a unit's times,"
            " give --layout rows; if not, --layout long.",
            Guess("each row seems to hold all of a unit's times", layout="rows"),
        )
