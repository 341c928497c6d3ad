"""Unused columns that would change the answer. Each is taken up if that is sure, and else stops the fit."""

import re

import numpy as np

from pmsim.logs import vocabulary as words
from pmsim.logs.columns.profiles import Glance, View
from pmsim.logs.columns.values import NEVER
from pmsim.logs.log import END, FAILURE, START
from pmsim.logs.parsing.dates import Dates, first_day
from pmsim.logs.time_intervals import Places, Vector


def take_up_unused(view: View) -> None:
    _look_for_more_times(view)
    looks = {
        "new": _look_for_new,
        "entry": _look_for_entry,
        "end": _look_for_end,
        "count": _look_for_count,
        "cost": _look_for_cost,
    }
    for role, look in looks.items():
        for glance in view.unused():
            is_index = glance.numbers_the_rows() and not words.hints_at(glance.name, role)
            if view.roles.is_open(role) and not is_index:
                look(view, glance)


def _has_sure_title(glance: Glance, role: str) -> bool:
    return words.split_title(glance.name)[0] in words.SURE_TITLES[role]


def _take_or_stop(view: View, glance: Glance, role: str, what: str, *, is_sure: bool = False) -> None:
    if not is_sure:
        raise view.roles.grid.header_fault(
            f"the column '{glance.name}' looks like {what}, which would change the answer. Use it with"
            f" --{role}-column '{glance.name}', or leave it out with --{role}-column none."
        )
    view.roles.columns[role] = glance.column
    view.account.remarks.append(f"'{glance.name}' was read as {what}; --{role}-column none leaves it out.")


def _look_for_more_times(view: View) -> None:
    """Such as "Time 2" and "Time 3" beside the time."""
    if view.form.layout or (np.diff(view.units) == 0).any():
        return
    for glance in view.unused():
        is_numbered = not glance.column.title or re.search(r"\d|second", glance.name, re.IGNORECASE)
        if is_numbered and view.is_like_the_time(glance) and view.nearly_always(glance.values, np.greater_equal):
            raise view.roles.grid.header_fault(
                f"'{glance.name}' seems to hold more times of the same units. If each row holds all of a unit's"
                " times, give --layout rows; if not, --layout long."
            )


def _look_for_new(view: View, glance: Glance) -> None:
    if not view.dated:
        return
    dates = glance.values if glance.is_dated else _years_or_months(glance)
    at_starts = (dates == view.times)[view.events == START]
    if np.isnan(dates).all() or (len(at_starts) and at_starts.all()):
        return
    is_hinted, is_own = words.hints_at(glance.name, "new"), glance.is_one_to_a_unit()
    comes_first = view.nearly_always(dates, np.less_equal)
    if is_hinted + is_own + comes_first >= 2:
        is_sure = _has_sure_title(glance, "new") and is_own and comes_first
        _take_or_stop(view, glance, "new", "the date when the unit was new", is_sure=is_sure)


def _years_or_months(glance: Glance) -> Vector:
    """As their first days; NaN throughout unless the column is plainly of these."""
    is_hinted = words.hints_at(glance.name, "new") or "year" in glance.name.lower()
    may_be = is_hinted or (len(glance.names) > 1 and not words.hints_at(glance.name, "something else"))
    if not may_be or any(first_day(name) == name for name in glance.names) or not glance.names:
        return np.full(len(glance.codes), np.nan)
    return np.append(Dates(list(map(first_day, glance.names))).rough("dmy"), np.nan)[glance.codes]


def _look_for_entry(view: View, glance: Glance) -> None:
    if not glance.is_numeric or not (glance.values > 0).any() or (view.events == START).any():
        return
    is_hinted, what = words.hints_at(glance.name, "entry"), "the age when watching began"
    if not glance.is_one_to_a_unit():
        if not view.dated and _opens_broken_intervals(view, glance):
            _take_or_stop(view, glance, "entry", "the start of each row's time of watching")
    elif view.dated:
        if is_hinted or words.key_of(glance.name).startswith("age"):
            _take_or_stop(view, glance, "entry", what)
    else:
        times = view.times[glance.known]
        never_later = not (glance.values[glance.known] > times).any()
        # Any small number lies below the times. It is telling only if it lies among them.
        lies_among = len(times) > 7 and (np.nanmax(glance.values) > times).mean() > 0.25 and not view.form.gaps
        if (is_hinted and view.nearly_always(glance.values, np.less_equal)) or (never_later and lies_among):
            _take_or_stop(view, glance, "entry", what, is_sure=never_later and _has_sure_title(glance, "entry"))


def _opens_broken_intervals(view: View, glance: Glance) -> bool:
    """Whether rows run from this column to the time, as in R's (start, stop], with some time that none covers."""
    order = np.lexsort((view.times, view.units))
    follows = np.diff(view.units[order], prepend=-1) == 0
    joins = glance.values[order] == np.where(follows, np.roll(view.times[order], 1), 0)
    return bool(
        follows.any() and joins[follows].mean() >= 0.5 and not joins.all() and (glance.values <= view.times).all()
    )


def _look_for_end(view: View, glance: Glance) -> None:
    if (view.events == END).any() or view.form.layout == "life" or not view.is_like_the_time(glance):
        return
    ends = np.where(glance.values < NEVER, glance.values, np.nan) if view.dated else glance.values
    if not glance.is_one_to_a_unit() or not view.nearly_always(ends, np.greater_equal) or np.nanmin(ends) >= view.end:
        return
    is_finish = view.has_one_row_to_a_unit() and view.dated and words.hints_at(glance.name, "finish")
    is_near = np.nanmin(ends) <= 3 * np.nanmax(view.times) and not words.hints_at(glance.name, "something else")
    if words.hints_at(glance.name, "end") or (is_near and not is_finish):
        _take_or_stop(view, glance, "end", "the time when watching ended")


def _look_for_count(view: View, glance: Glance) -> None:
    is_life = view.form.layout == "life" or view.has_one_row_to_a_unit()
    counted = glance.known & ((view.events == FAILURE) | ((view.events == END) & is_life))
    counts, is_sure = glance.values[counted], _has_sure_title(glance, "count")
    if not glance.is_numeric or not len(counts) or (counts % 1 > 0).any() or counts.min() < 0:
        return
    if not is_sure and ((counts == 1).all() or words.hints_at(glance.name, "something else")):
        return
    rises, falls = glance.moves_as(view.times, np.where(counted, glance.values, np.nan))
    if rises > 1 and not falls and _number_the_failures(view.units[counted], view.times[counted], counts):
        return
    is_hinted = words.hints_at(glance.name, "count") and counts.min() < 100
    varies = is_life or rises + falls > 0
    failures = glance.values[counted & (view.events == FAILURE)]
    if is_sure or is_hinted or (varies and counts.min() == 1 and (failures == 1).sum() >= len(failures) / 4):
        is_running_total = rises >= 8 and not falls
        _take_or_stop(view, glance, "count", "a count", is_sure=is_sure and not is_running_total)
    elif varies and 1 <= counts.min() <= 5:
        view.account.doubts.append(
            f"Each row was counted once. If '{glance.name}' says how many it stands for, give --count-column"
            f" '{glance.name}'; if not, --count-column none."
        )


def _number_the_failures(units: Places, times: Vector, counts: Vector) -> bool:
    """Whether the counts only go 1, 2, 3 in each unit."""
    order = np.lexsort((counts, times, units))
    return bool((counts[order] == np.arange(len(units)) - np.searchsorted(units[order], units[order]) + 1).all())


def _look_for_cost(view: View, glance: Glance) -> None:
    rivals = [other for other in view.unused() if _has_sure_title(other, "cost")]
    if rivals == [glance] and glance.is_numeric:
        view.roles.columns["cost"] = glance.column
