"""Whether the unit and the time are what their titles say, judged by their values and by the columns beside them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pmsim.logs import words
from pmsim.logs.account import Account
from pmsim.logs.format import LogFormat
from pmsim.logs.glances import Glance
from pmsim.logs.log import END
from pmsim.logs.roles import Roles
from pmsim.logs.spans import Places, Vector

_EXCEL_DAYS = (30_000, 55_000)
"""From 1982 to 2050."""


@dataclass
class View:
    """What has been read so far, in the rows that are looked at."""

    roles: Roles
    form: LogFormat
    account: Account
    dated: bool
    units: Places
    times: Vector
    glances: list[Glance]
    is_dated_aside: bool = False
    """A column of dates has shown what the times are."""

    def unused(self) -> list[Glance]:
        return [glance for glance in self.glances if glance.column not in self.roles.columns.values()]

    def has_one_row_to_a_unit(self) -> bool:
        return len(self.units) > 2 and not (np.diff(self.units) == 0).any()

    def stop_unless_given(self, role: str, message: str) -> None:
        """Where a flag chose the column, the user is only told."""
        if role not in self.roles.settled:
            raise self.roles.grid.header_fault(message)
        self.account.doubts.append(message[0].upper() + message[1:])


def check_time(view: View) -> None:
    name = view.roles.columns["time"].name
    if words.split_title(name)[0] in words.GAPS and not view.form.gaps and view.form.layout != "life":
        raise view.roles.grid.header_fault(
            f"'{name}' sounds like times between events. If it is, add --gaps; if each row is one item's life, give"
            " --layout life; if neither, rename it 'time'."
        )
    if view.dated:
        _look_for_a_meter(view, name)
        return
    if view.form.layout != "life":
        agrees = [_rises_with(view, glance, name) for glance in view.unused() if _may_date_the_events(glance)]
        view.is_dated_aside = any(agrees)
    low, high = _EXCEL_DAYS
    has_unit = words.split_title(name)[1] or view.form.time_unit
    if not has_unit and len(view.times) > 2 and ((view.times > low) & (view.times < high)).all():
        view.account.doubts.append(
            f"The times in '{name}' were read as ages, but look like Excel's date numbers. If they are, give --start"
            " as a date."
        )


def _may_date_the_events(glance: Glance) -> bool:
    return glance.is_dated and not glance.is_one_to_a_unit()


def _rises_with(view: View, dates: Glance, name: str) -> bool:
    """An hour meter rises with the date, and gaps must come in the order of their dates."""
    clock = np.arange(len(view.times), dtype=float) if view.form.gaps else view.times
    rises, falls = dates.moves_as(dates.values, clock)
    if not falls:
        return rises > 0
    if view.form.gaps:
        message = f"the rows are not in the order of '{dates.name}', so their gaps add up wrongly. Sort them, or give"
    else:
        message = (
            f"'{name}' falls {falls:,} times of {rises + falls:,} as a unit's '{dates.name}' rises, so it seems to"
        )
        message += " be no age. If it holds times between events, add --gaps; if hours of work, give"
    message += f" --time-column '{dates.name}'."
    if falls > 0.1 * (rises + falls):
        view.stop_unless_given("time", message)
    else:
        view.account.doubts.append(message[0].upper() + message[1:])
    return True


def check_order(view: View, events: NDArray[np.int8]) -> None:
    """Times that rise and fall may be gaps, unless several units' 'end' rows, which must come last, say otherwise."""
    if view.dated or view.is_dated_aside or view.form.gaps or view.form.layout == "life" or (events == END).sum() > 3:
        return
    name, order = view.roles.columns["time"].name, np.lexsort((events, view.units))
    steps = np.diff(view.times[order])[(np.diff(view.units[order]) == 0) & (np.diff(events[order]) == 0)]
    if not ((steps > 0).any() and (steps < 0).any()):
        return
    doubt = f"The times in '{name}' rise and fall within a unit, and were sorted as times since new. If they are times"
    doubt += " between events, add --gaps"
    is_one_unit = "unit" not in view.roles.columns
    view.account.doubts.append(f"{doubt}; if each is one item's life, --layout life." if is_one_unit else f"{doubt}.")


def _look_for_a_meter(view: View, name: str) -> None:
    for glance in view.unused() if "time" not in view.roles.settled else ():
        rises, falls = glance.moves_as(view.times, glance.values)
        is_hinted = words.hints_at(glance.name, "meter")
        if not is_hinted and (glance.numbers_the_rows() or words.hints_at(glance.name, "something else")):
            continue
        if glance.is_numeric and rises >= (3 if is_hinted else 12) and falls <= 0.05 * rises:
            view.account.doubts.append(
                f"Ages were counted on the calendar of '{name}', but '{glance.name}' rises with it like an hour meter."
                f" If the units age only in use, give --time-column '{glance.name}'."
            )


def check_unit(view: View) -> None:
    column = view.roles.columns.get("unit")
    if column is None:
        return
    is_vague = words.rank_as(column.title, "unit") == 2
    for glance in view.unused() if "unit" not in view.roles.settled else ():
        if glance.is_dated or not glance.repeats() or (glance.values[glance.known] % 1 > 0).any():
            continue
        flag = f"--unit-column '{glance.name}'"
        is_hinted = words.hints_at(glance.name, "unit")
        if view.has_one_row_to_a_unit():
            if is_hinted or (not glance.is_numeric and view.dated and "new" not in view.roles.columns):
                raise view.roles.grid.header_fault(
                    f"'{column.name}' is never repeated, like an order number, so it seems not to be the unit. Give"
                    f" {flag} or another column; or if each row is one item's life, --layout life."
                )
        elif not glance.is_one_to_a_unit():
            if is_vague and is_hinted:
                raise view.roles.grid.header_fault(
                    f"'{column.name}' and '{glance.name}' could each hold the unit. Choose with --unit-column."
                )
            is_finer = glance.lies_within_units() and (view.units != view.units[0]).any()
            if is_finer or words.rank_as(glance.name, "unit") in (0, 1) or (is_hinted and glance.lies_within_units()):
                view.account.doubts.append(
                    f"'{column.name}' was taken as the unit, but '{glance.name}' divides its rows further. If that"
                    f" names what fails, give {flag}."
                )
