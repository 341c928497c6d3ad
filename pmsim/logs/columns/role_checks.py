"""Checks that the columns taken as the unit and the time really are those.

Each check compares the chosen column with the unused ones. Strong evidence against it raises `InputError`, and weaker
evidence adds a warning.
"""

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.columns.ranked_columns import ranked_guesses
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.log import END
from pmsim.logs.questions import Guess

_EXCEL_DAYS = (30_000, 55_000)
"""Excel's serial day numbers for the years 1982 to 2050."""


def check_time(sample: LogSample) -> None:
    """Check for signs that the times are gaps, labour hours, mixed units or Excel dates, or that a meter is better."""
    name = sample.roles.columns["time"].name
    if vocabulary.split_title(name)[0] in vocabulary.GAPS and not sample.form.gaps and sample.form.layout != "life":
        raise sample.roles.grid.header_fault(
            f"'{name}' sounds like times between events. If it is, add --gaps; if each row is one item's life, give"
            " --layout life; if neither, rename it 'time'.",
            Guess("its title says so", gaps=True),
        )
    for profile in sample.unused():
        if sample.dated:
            _warn_of_hour_meter(sample, profile, name)
        elif _dates_the_events(sample, profile):
            _check_rises_with_date(sample, profile, name)
        else:
            _check_one_time_unit(sample, profile, name)
    low, high = _EXCEL_DAYS
    has_unit = sample.dated or vocabulary.split_title(name)[1] or sample.form.time_unit
    if not has_unit and len(sample.times) > 2 and ((sample.times > low) & (sample.times < high)).all():
        sample.notes.warnings.append(
            f"The times in '{name}' were read as ages, but look like Excel's date numbers. If they are, give --start"
            " as a date."
        )


def _dates_the_events(sample: LogSample, profile: ColumnProfile) -> bool:
    """Whether the column gives each event a date of its own."""
    return profile.is_dated and not profile.is_constant_within_units() and sample.form.layout != "life"


def _check_rises_with_date(sample: LogSample, dates: ColumnProfile, name: str) -> None:
    """Check that running times rise with the dates, or with --gaps that the rows are in order of date."""
    clock = np.arange(len(sample.times), dtype=float) if sample.form.gaps else sample.times
    rises, falls = dates.count_rises_and_falls(dates.values, clock)
    if not falls:
        return
    message = (
        f"'{name}' falls {falls:,} times of {rises + falls:,} as a unit's '{dates.name}' rises, so it does not seem"
        " to be an age. If it holds times between events, add --gaps; if it holds hours of work, give --time-column"
        f" '{dates.name}'."
    )
    if sample.form.gaps:
        message = f"'{dates.name}' is out of order, so the gaps add up wrongly. Sort the rows, or use it as the time."
    if falls > 0.1 * (rises + falls) and "time" not in sample.roles.given_by_flag:
        raise sample.roles.grid.header_fault(message, Guess("it dates each event", time_column=dates.name))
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


def _warn_of_hour_meter(sample: LogSample, profile: ColumnProfile, name: str) -> None:
    """Warn if ages are counted on the calendar although a column rises with the date like an hour meter."""
    is_hinted = vocabulary.hints_at(profile.name, "meter")
    is_something_else = profile.is_row_index() or vocabulary.hints_at(profile.name, "something else")
    if "time" in sample.roles.given_by_flag or not profile.is_numeric or (is_something_else and not is_hinted):
        return
    rises, falls = profile.count_rises_and_falls(sample.times, profile.values)
    if rises >= (3 if is_hinted else 12) and falls <= 0.05 * rises:
        sample.notes.warnings.append(
            f"Ages were counted on the calendar of '{name}', but '{profile.name}' rises with it like an hour meter."
            f" If the units age only in use, give --time-column '{profile.name}'."
        )


def check_order(sample: LogSample) -> None:
    """Warn that times which rise and fall within a unit may be times between events.

    There is no warning if the log also has dates, or more than three 'end' rows, since other checks then apply.
    """
    is_known = (
        any(_dates_the_events(sample, profile) for profile in sample.unused()) or (sample.events == END).sum() > 3
    )
    if sample.dated or sample.form.gaps or sample.form.layout == "life" or is_known:
        return
    name, order = sample.roles.columns["time"].name, np.lexsort((sample.events, sample.units))
    steps = np.diff(sample.times[order])[(np.diff(sample.units[order]) == 0) & (np.diff(sample.events[order]) == 0)]
    if (steps > 0).any() and (steps < 0).any():
        life = "" if "unit" in sample.roles.columns else "; if each is one item's life, --layout life"
        sample.notes.warn(
            f"The times in '{name}' rise and fall within a unit, and were sorted as times since new. If they are times"
            f" between events, add --gaps{life}.",
            Guess("the times have no unit and no order, like lives of items", layout="life") if life else None,
        )


def check_unit(sample: LogSample) -> None:
    """Check whether an unused column is more likely to name the unit."""
    if "unit" not in sample.roles.columns:
        return
    for profile in sample.unused():
        if profile.is_dated or not profile.repeats() or (profile.values[profile.known] % 1 > 0).any():
            continue
        if sample.has_one_row_per_unit():
            _refuse_order_numbers(sample, profile)
        elif not profile.is_constant_within_units():
            _check_other_unit_column(sample, profile)


def _refuse_order_numbers(sample: LogSample, profile: ColumnProfile) -> None:
    """Refuse a unit column that never repeats, if this column repeats and could name the unit."""
    is_of_orders = sample.dated and not profile.is_numeric and "new" not in sample.roles.columns
    if "unit" not in sample.roles.given_by_flag and (is_of_orders or vocabulary.hints_at(profile.name, "unit")):
        raise sample.roles.grid.header_fault(
            f"'{sample.roles.columns['unit'].name}' is never repeated, like an order number, so it seems not to be the"
            f" unit. Give --unit-column '{profile.name}' or another column; or if each row is one item's life, --layout"
            " life.",
            *ranked_guesses("unit", [each.column for each in sample.unused()]),
        )


def _check_other_unit_column(sample: LogSample, profile: ColumnProfile) -> None:
    """Check a column with several values within a unit, which may name work orders, sites or the true units."""
    unit, name, warnings = sample.roles.columns["unit"].name, profile.name, sample.notes.warnings
    is_hinted, is_finer = vocabulary.hints_at(name, "unit"), profile.is_nested_in_units()
    if is_finer and profile.has_one_time_per_name(sample.times):
        warnings.append(
            f"Rows with the same '{name}' and time were each counted. If they are the lines of one order, keep one."
        )
    elif vocabulary.hints_at(name, "site") and not is_finer:
        warnings.append(
            f"Some units in '{unit}' come under more than one '{name}'. If those are different units, give"
            f" --unit-column '{name}+{unit}'."
        )
    elif "unit" in sample.roles.given_by_flag:
        return
    elif is_hinted and vocabulary.rank_as(unit, "unit") == 2:
        raise sample.roles.grid.header_fault(
            f"'{unit}' and '{name}' could each hold the unit. Choose with --unit-column.",
            Guess("its title suggests equipment", unit_column=name),
        )
    elif vocabulary.rank_as(name, "unit") in (0, 1) or (
        is_finer and (is_hinted or sample.units[0] != sample.units[-1])
    ):
        sample.notes.warn(
            f"'{unit}' was taken as the unit, but '{name}' divides its rows further. If that names what fails, give"
            f" --unit-column '{name}'.",
            Guess(f"it names equipment within each '{unit}'", unit_column=name) if is_hinted and is_finer else None,
        )
