"""Unused columns that would change the answer. Each is taken up if that is sure, and else stops the fit or is noted."""

import re

import numpy as np
from numpy.typing import NDArray

from pmsim.logs import words
from pmsim.logs.glances import Glance
from pmsim.logs.log import END, FAILURE, START
from pmsim.logs.rivals import View
from pmsim.logs.values import is_span

Events = NDArray[np.int8]


def look_at_unused(view: View, events: Events) -> None:
    """`events` are those of the rows in `view`."""
    _look_for_more_times(view)
    for role, look in (
        ("new", _look_for_new),
        ("entry", _look_for_entry),
        ("end", _look_for_end),
        ("count", _look_for_count),
        ("cost", _look_for_cost),
    ):
        for glance in view.unused():
            is_index = glance.numbers_the_rows() and not words.hints_at(glance.name, role)
            if view.roles.is_open(role) and not is_index:
                look(view, glance, events)
    for glance in view.unused():
        _mention(view, glance, events)


def _has_sure_title(glance: Glance, role: str) -> bool:
    return words.split_title(glance.name)[0] in words.SURE_TITLES[role]


def _take_or_stop(view: View, glance: Glance, role: str, what: str, *, is_sure: bool) -> None:
    if not is_sure:
        raise view.roles.grid.header_fault(
            f"the column '{glance.name}' looks like {what}, which would change the answer. Use it with"
            f" --{role}-column '{glance.name}', or leave it out with --{role}-column none."
        )
    view.roles.columns[role] = glance.column
    view.account.remarks.append(f"'{glance.name}' was read as {what}; --{role}-column none leaves it out.")


def _is_like_the_time(view: View, glance: Glance) -> bool:
    return glance.is_dated if view.dated else glance.is_numeric


def _look_for_more_times(view: View) -> None:
    """Such as "Time 2" and "Time 3" beside the time."""
    if view.form.layout or (np.diff(view.units) == 0).any():
        return
    later = [
        glance
        for glance in view.unused()
        if _is_like_the_time(view, glance) and glance.nearly_always(glance.values >= view.times, view.times)
    ]
    numbered = [glance for glance in later if not glance.column.title or re.search(r"\d|second", glance.name, re.I)]
    if numbered:
        raise view.roles.grid.header_fault(
            f"'{numbered[0].name}' seems to hold more times of the same units. If each row holds all of a unit's"
            " times, give --layout rows; if not, --layout long."
        )


def _look_for_new(view: View, glance: Glance, events: Events) -> None:
    if not view.dated or not glance.known.any():
        return
    is_hinted = words.hints_at(glance.name, "new")
    values = glance.values[glance.known]
    is_year = glance.is_numeric and is_hinted and bool(((values > 1800) & (values < 2100)).all())
    comes_first = glance.is_dated and glance.nearly_always(glance.values <= view.times, view.times)
    is_start_row = (events == START).any() and (glance.values == view.times)[events == START].all()
    is_own = glance.is_one_to_a_unit()
    if is_start_row or not (
        is_year or (glance.is_dated and is_hinted and (comes_first or is_own)) or (comes_first and is_own)
    ):
        return
    is_sure = _has_sure_title(glance, "new") and comes_first and is_own
    _take_or_stop(view, glance, "new", "the date when the unit was new", is_sure=is_sure)


def _look_for_entry(view: View, glance: Glance, events: Events) -> None:
    if not glance.is_numeric or not (glance.values > 0).any() or (events == START).any():
        return
    is_hinted, is_own = words.hints_at(glance.name, "entry"), glance.is_one_to_a_unit()
    if view.dated:
        is_entry, is_sure = is_own and (is_hinted or words.key_of(glance.name).startswith("age")), False
    else:
        times = view.times[glance.known]
        never_later = not (glance.values[glance.known] > times).any()
        # Any small number lies below the times. It is telling only if it lies among them.
        lies_among = len(times) > 7 and (np.nanmax(glance.values) > times).mean() > 0.25
        is_entry = never_later and is_own and not view.form.gaps and (is_hinted or lies_among)
        is_entry = is_entry or (is_hinted and glance.nearly_always(glance.values <= view.times, view.times) and is_own)
        is_sure = never_later and _has_sure_title(glance, "entry")
    if is_entry:
        _take_or_stop(view, glance, "entry", "the age when watching began", is_sure=is_sure)


def _look_for_end(view: View, glance: Glance, events: Events) -> None:
    if (events == END).any() or view.form.layout == "life" or not _is_like_the_time(view, glance):
        return
    if not glance.is_one_to_a_unit() or not glance.nearly_always(glance.values >= view.times, view.times):
        return
    is_hinted = words.hints_at(glance.name, "end")
    is_near = np.nanmedian(glance.values) <= 3 * np.nanmax(view.times)
    if view.has_one_row_to_a_unit() and view.dated and words.hints_at(glance.name, "finish") and not is_hinted:
        return
    if is_hinted or (is_near and view.form.end in (None, "last")):
        _take_or_stop(view, glance, "end", "the time when watching ended", is_sure=False)
    elif is_near:
        view.account.doubts.append(
            f"Every unit was taken as watched until --end, but '{glance.name}' has a last time for each. If watching"
            f" ended then, give --end-column '{glance.name}'."
        )


def _look_for_count(view: View, glance: Glance, events: Events) -> None:
    is_life = view.form.layout == "life" or view.has_one_row_to_a_unit()
    counted = glance.known & ((events == FAILURE) | ((events == END) & is_life))
    counts = glance.values[counted]
    is_sure = _has_sure_title(glance, "count")
    if (
        not len(counts)
        or (counts % 1 > 0).any()
        or counts.min() < 0
        or (counts.max() == 1 == counts.min() and not is_sure)
    ):
        return
    if words.hints_at(glance.name, "something else") and not is_sure:
        return
    rises, falls = glance.moves_as(view.times, np.where(counted, glance.values, np.nan))
    if rises > 1 and not falls and _is_place_in_unit(view.units[counted], view.times[counted], counts):
        return
    is_hinted = words.hints_at(glance.name, "count") and counts.min() < 100
    failures = glance.values[counted & (events == FAILURE)]
    looks_so = counts.min() == 1 and (failures == 1).sum() >= len(failures) / 4 and (is_life or rises + falls > 0)
    if is_sure or is_hinted or looks_so:
        is_running_total = rises >= 8 and not falls
        _take_or_stop(view, glance, "count", "a count", is_sure=is_sure and not is_running_total)


def _is_place_in_unit(units: NDArray[np.intp], times: NDArray[np.float64], counts: NDArray[np.float64]) -> bool:
    """Whether the counts only number each unit's failures: 1, 2, 3."""
    order = np.lexsort((counts, times, units))
    return bool((counts[order] == np.arange(len(units)) - np.searchsorted(units[order], units[order]) + 1).all())


def _look_for_cost(view: View, glance: Glance, events: Events) -> None:
    rivals = [other for other in view.unused() if _has_sure_title(other, "cost")]
    if rivals == [glance] and glance.is_numeric:
        view.roles.columns["cost"] = glance.column


def _mention(view: View, glance: Glance, events: Events) -> None:
    """Leaving these out may be right, so the fit goes on."""
    name, roles, account = glance.name, view.roles, view.account
    has_no_repair_time = roles.is_open("finish") and roles.is_open("duration")
    if (
        view.dated
        and glance.is_dated
        and not glance.is_one_to_a_unit()
        and (glance.values != view.times)[glance.known].any()
    ):
        comes_later = glance.nearly_always(glance.values >= view.times, view.times)
        if comes_later and has_no_repair_time:
            account.doubts.append(
                f"Time under repair was counted as running time. If '{name}' is when the unit was back, give"
                f" --finish-column '{name}'; if not, --finish-column none."
            )
        elif not comes_later and "time" not in roles.settled:
            account.doubts.append(
                f"The events were dated by '{roles.columns['time'].name}'. If '{name}' is when they happened, give"
                f" --time-column '{name}'."
            )
    elif (
        has_no_repair_time and words.hints_at(name, "duration") and (glance.is_numeric or glance.column.mostly(is_span))
    ):
        notes = account.doubts if view.dated else account.remarks
        notes.append(
            f"Repairs were taken as instant. If '{name}' is how long they took, give --duration-column '{name}'."
        )
    elif roles.is_open("cost") and glance.is_numeric and words.hints_at(name, "cost"):
        account.remarks.append(f"--cost-column '{name}' would fit the cost of a repair too.")
    elif roles.is_open("component") and words.hints_at(name, "component") and len(glance.names) > 1:
        account.remarks.append(f"All the entries of '{name}' were fitted as one. --by '{name}' fits each apart.")
    called_off = [code for code, word in enumerate(glance.names[:100]) if words.key_of(word) in words.CALLED_OFF]
    if np.isin(glance.codes[events == FAILURE], called_off).any():
        account.doubts.append(
            f"Rows whose '{name}' is '{glance.names[called_off[0]]}' were counted as failures. If they are none, remove"
            f" them, or give --event-column '{name}' and --code."
        )
