"""Whether the unit and the time are what their titles say, judged by their values and by the columns beside them."""

import numpy as np

from pmsim.logs import vocabulary as words
from pmsim.logs.columns.profiles import Glance, View
from pmsim.logs.log import END

_EXCEL_DAYS = (30_000, 55_000)
"""From 1982 to 2050."""


def check_time(view: View) -> None:
    name = view.roles.columns["time"].name
    if words.split_title(name)[0] in words.GAPS and not view.form.gaps and view.form.layout != "life":
        raise view.roles.grid.header_fault(
            f"'{name}' sounds like times between events. If it is, add --gaps; if each row is one item's life, give"
            " --layout life; if neither, rename it 'time'."
        )
    for glance in view.unused():
        if view.dated:
            _doubt_calendar(view, glance, name)
        elif _dates_the_events(view, glance):
            _check_rise(view, glance, name)
        else:
            _check_one_measure(view, glance, name)
    low, high = _EXCEL_DAYS
    has_unit = view.dated or words.split_title(name)[1] or view.form.time_unit
    if not has_unit and len(view.times) > 2 and ((view.times > low) & (view.times < high)).all():
        view.account.doubts.append(
            f"The times in '{name}' were read as ages, but look like Excel's date numbers. If they are, give --start"
            " as a date."
        )


def _dates_the_events(view: View, glance: Glance) -> bool:
    return glance.is_dated and not glance.is_one_to_a_unit() and view.form.layout != "life"


def _check_rise(view: View, dates: Glance, name: str) -> None:
    """An hour meter rises with the date, and gaps must come in the order of their dates."""
    clock = np.arange(len(view.times), dtype=float) if view.form.gaps else view.times
    rises, falls = dates.moves_as(dates.values, clock)
    if not falls:
        return
    message = (
        f"'{name}' falls {falls:,} times of {rises + falls:,} as a unit's '{dates.name}' rises, so it seems to be no"
        f" age. If it holds times between events, add --gaps; if hours of work, give --time-column '{dates.name}'."
    )
    if view.form.gaps:
        message = f"'{dates.name}' is out of order, so the gaps add up wrongly. Sort the rows, or use it as the time."
    if falls > 0.1 * (rises + falls) and "time" not in view.roles.settled:
        raise view.roles.grid.header_fault(message)
    view.account.doubts.append(message)


def _check_one_measure(view: View, glance: Glance, name: str) -> None:
    measures = {words.TIME_UNITS.get(word.casefold()) for word in glance.names[:50]}
    if len(measures) < 2 or None in measures:
        return
    message = f"'{glance.name}' has several units of time. If they are those of '{name}', turn all its times into one."
    if glance.column.place == view.roles.columns["time"].place + 1:
        raise view.roles.grid.header_fault(f"{message} If not, move or remove the column.")
    view.account.doubts.append(message)


def _doubt_calendar(view: View, glance: Glance, name: str) -> None:
    is_hinted = words.hints_at(glance.name, "meter")
    is_something_else = glance.numbers_the_rows() or words.hints_at(glance.name, "something else")
    if "time" in view.roles.settled or not glance.is_numeric or (is_something_else and not is_hinted):
        return
    rises, falls = glance.moves_as(view.times, glance.values)
    if rises >= (3 if is_hinted else 12) and falls <= 0.05 * rises:
        view.account.doubts.append(
            f"Ages were counted on the calendar of '{name}', but '{glance.name}' rises with it like an hour meter."
            f" If the units age only in use, give --time-column '{glance.name}'."
        )


def check_order(view: View) -> None:
    """Times that rise and fall may be gaps, unless dates, or several 'end' rows that must come last, say otherwise."""
    is_known = any(_dates_the_events(view, glance) for glance in view.unused()) or (view.events == END).sum() > 3
    if view.dated or view.form.gaps or view.form.layout == "life" or is_known:
        return
    name, order = view.roles.columns["time"].name, np.lexsort((view.events, view.units))
    steps = np.diff(view.times[order])[(np.diff(view.units[order]) == 0) & (np.diff(view.events[order]) == 0)]
    if (steps > 0).any() and (steps < 0).any():
        life = "" if "unit" in view.roles.columns else "; if each is one item's life, --layout life"
        view.account.doubts.append(
            f"The times in '{name}' rise and fall within a unit, and were sorted as times since new. If they are times"
            f" between events, add --gaps{life}."
        )


def check_unit(view: View) -> None:
    if "unit" not in view.roles.columns:
        return
    for glance in view.unused():
        if glance.is_dated or not glance.repeats() or (glance.values[glance.known] % 1 > 0).any():
            continue
        if view.has_one_row_to_a_unit():
            _refuse_order_numbers(view, glance)
        elif not glance.is_one_to_a_unit():
            _weigh_second_unit(view, glance)


def _refuse_order_numbers(view: View, glance: Glance) -> None:
    is_of_orders = view.dated and not glance.is_numeric and "new" not in view.roles.columns
    if "unit" not in view.roles.settled and (is_of_orders or words.hints_at(glance.name, "unit")):
        raise view.roles.grid.header_fault(
            f"'{view.roles.columns['unit'].name}' is never repeated, like an order number, so it seems not to be the"
            f" unit. Give --unit-column '{glance.name}' or another column; or if each row is one item's life, --layout"
            " life."
        )


def _weigh_second_unit(view: View, glance: Glance) -> None:
    """The column takes several values within a unit."""
    unit, name, doubts = view.roles.columns["unit"].name, glance.name, view.account.doubts
    is_hinted, is_finer = words.hints_at(name, "unit"), glance.lies_within_units()
    if is_finer and glance.is_one_time_each(view.times):
        doubts.append(
            f"Rows with the same '{name}' and time were each counted. If they are the lines of one order, keep one."
        )
    elif words.hints_at(name, "site") and not is_finer:
        doubts.append(
            f"Some units in '{unit}' come under more than one '{name}'. If those are different units, give"
            f" --unit-column '{name}+{unit}'."
        )
    elif "unit" in view.roles.settled:
        return
    elif is_hinted and words.rank_as(unit, "unit") == 2:
        raise view.roles.grid.header_fault(
            f"'{unit}' and '{name}' could each hold the unit. Choose with --unit-column."
        )
    elif words.rank_as(name, "unit") in (0, 1) or (is_finer and (is_hinted or view.units[0] != view.units[-1])):
        doubts.append(
            f"'{unit}' was taken as the unit, but '{name}' divides its rows further. If that names what fails, give"
            f" --unit-column '{name}'."
        )
