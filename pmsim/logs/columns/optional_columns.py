"""Detecting unused columns that would change the fit: counts, entry ages, dates when new, ends and costs.

Such a column is used if its title and its values leave no doubt. Otherwise the fit stops until a flag says whether to
use it. A cost column never stops the fit.
"""

import re

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.columns.values import NEVER
from pmsim.logs.log import END, FAILURE, START
from pmsim.logs.parsing.dates import DateColumn, first_day
from pmsim.logs.questions import Guess


def detect_optional_columns(sample: LogSample) -> None:
    """Try each unused column for each optional role that is still undecided."""
    _look_for_more_times(sample)
    looks = {
        "level": _look_for_level,
        "new": _look_for_new,
        "entry": _look_for_entry,
        "end": _look_for_end,
        "count": _look_for_count,
        "cost": _look_for_cost,
    }
    for role, look in looks.items():
        for profile in sample.unused():
            is_index = profile.is_row_index() and not vocabulary.hints_at(profile.name, role)
            if sample.roles.is_undecided(role) and not is_index:
                look(sample, profile)


def _has_unambiguous_title(profile: ColumnProfile, role: str) -> bool:
    return vocabulary.split_title(profile.name)[0] in vocabulary.UNAMBIGUOUS_TITLES[role]


def _use_or_refuse(
    sample: LogSample, profile: ColumnProfile, role: str, what: str, *, is_certain: bool = False
) -> None:
    """Give the column this role if that is certain, and otherwise raise an error that asks for a flag."""
    if not is_certain:
        guesses = [
            Guess(f"it looks like {what}", **{f"{role}_column": profile.name}),
            Guess(f"'{profile.name}' may be something else than {what}", **{f"{role}_column": "none"}),
        ]
        raise sample.roles.grid.header_fault(
            f"the column '{profile.name}' looks like {what}, which would change the answer. Use it with"
            f" --{role}-column '{profile.name}', or leave it out with --{role}-column none.",
            *(guesses if vocabulary.hints_at(profile.name, role) else guesses[::-1]),
        )
    sample.roles.columns[role] = profile.column
    sample.notes.remarks.append(f"'{profile.name}' was read as {what}; --{role}-column none leaves it out.")


def _look_for_more_times(sample: LogSample) -> None:
    """Refuse a log with a row per unit whose further columns, such as "Time 2", hold later times."""
    if sample.form.layout or (np.diff(sample.units) == 0).any():
        return
    for profile in sample.unused():
        is_numbered = not profile.column.title or re.search(r"\d|second", profile.name, re.IGNORECASE)
        if is_numbered and sample.could_hold_times(profile) and sample.nearly_always(profile.values, np.greater_equal):
            raise sample.roles.grid.header_fault(
                f"'{profile.name}' seems to hold more times of the same units. If each row holds all of a unit's"
                " times, give --layout rows; if not, --layout long.",
                Guess("each row seems to hold all of a unit's times", layout="rows"),
            )


def _look_for_level(sample: LogSample, profile: ColumnProfile) -> None:
    """Look for measurements that drift one way in each unit, in a log whose rows would all be taken as failures."""
    if "event" in sample.roles.columns or not profile.is_numeric or sample.form.layout == "life":
        return
    fewer, more = sorted(profile.count_rises_and_falls(sample.times, profile.values))
    is_hinted = vocabulary.hints_at(profile.name, "level") and not vocabulary.hints_at(profile.name, "meter")
    is_other = any(vocabulary.hints_at(profile.name, role) for role in ("meter", "cost", "something else", "finish"))
    if is_hinted and more >= 3 and fewer <= more / 2:
        _use_or_refuse(sample, profile, "level", "readings of wear, so that the rows are no failures")
    elif not is_other and more >= 8 and fewer <= more / 5 and (profile.values % 1 > 0).any():
        sample.notes.warnings.append(
            f"Each row was counted as a failure, but '{profile.name}' drifts like a measurement. If the rows are"
            f" readings of wear, give --level-column '{profile.name}' and --limit; if not, --level-column none."
        )


def _look_for_new(sample: LogSample, profile: ColumnProfile) -> None:
    """Look for two of three signs: a suggestive title, one date per unit, and dates before the events."""
    if not sample.dated:
        return
    dates = profile.values if profile.is_dated else _years_or_months(profile)
    at_starts = (dates == sample.times)[sample.events == START]
    if np.isnan(dates).all() or (len(at_starts) and at_starts.all()):
        return
    is_hinted, is_own = vocabulary.hints_at(profile.name, "new"), profile.is_constant_within_units()
    comes_first = sample.nearly_always(dates, np.less_equal)
    if is_hinted + is_own + comes_first >= 2:
        is_certain = _has_unambiguous_title(profile, "new") and is_own and comes_first
        _use_or_refuse(sample, profile, "new", "the date when the unit was new", is_certain=is_certain)


def _years_or_months(profile: ColumnProfile) -> Vector:
    """The first day of each year or month in the column. All are NaN unless it clearly holds years or months."""
    is_hinted = vocabulary.hints_at(profile.name, "new") or "year" in profile.name.lower()
    may_be = is_hinted or (len(profile.names) > 1 and not vocabulary.hints_at(profile.name, "something else"))
    if not may_be or any(first_day(name) == name for name in profile.names) or not profile.names:
        return np.full(len(profile.codes), np.nan)
    return np.append(DateColumn(list(map(first_day, profile.names))).read_leniently("dmy"), np.nan)[profile.codes]


def _look_for_entry(sample: LogSample, profile: ColumnProfile) -> None:
    if not profile.is_numeric or not (profile.values > 0).any() or (sample.events == START).any():
        return
    is_hinted, what = vocabulary.hints_at(profile.name, "entry"), "the age at the start of observation"
    if not profile.is_constant_within_units():
        if not sample.dated and _starts_intervals_with_gaps(sample, profile):
            _use_or_refuse(sample, profile, "entry", "the start of each row's interval of observation")
    elif sample.dated:
        if is_hinted or vocabulary.key_of(profile.name).startswith("age"):
            _use_or_refuse(sample, profile, "entry", what)
    else:
        times = sample.times[profile.known]
        never_later = not (profile.values[profile.known] > times).any()
        # Any column of small numbers lies below the times. Entry ages also exceed some other units' times.
        lies_among = len(times) > 7 and (np.nanmax(profile.values) > times).mean() > 0.25 and not sample.form.gaps
        if (is_hinted and sample.nearly_always(profile.values, np.less_equal)) or (never_later and lies_among):
            _use_or_refuse(
                sample, profile, "entry", what, is_certain=never_later and _has_unambiguous_title(profile, "entry")
            )


def _starts_intervals_with_gaps(sample: LogSample, profile: ColumnProfile) -> bool:
    """Whether each row is an interval from this column to its time, like R's (start, stop], with gaps between some."""
    order = np.lexsort((sample.times, sample.units))
    follows = np.diff(sample.units[order], prepend=-1) == 0
    joins = profile.values[order] == np.where(follows, np.roll(sample.times[order], 1), 0)
    return bool(
        follows.any() and joins[follows].mean() >= 0.5 and not joins.all() and (profile.values <= sample.times).all()
    )


def _look_for_end(sample: LogSample, profile: ColumnProfile) -> None:
    if (sample.events == END).any() or sample.form.layout == "life" or not sample.could_hold_times(profile):
        return
    ends = np.where(profile.values < NEVER, profile.values, np.nan) if sample.dated else profile.values
    if (
        not profile.is_constant_within_units()
        or not sample.nearly_always(ends, np.greater_equal)
        or np.nanmin(ends) >= sample.end
    ):
        return
    is_finish = sample.has_one_row_per_unit() and sample.dated and vocabulary.hints_at(profile.name, "finish")
    is_near = np.nanmin(ends) <= 3 * np.nanmax(sample.times) and not vocabulary.hints_at(profile.name, "something else")
    if vocabulary.hints_at(profile.name, "end") or (is_near and not is_finish):
        _use_or_refuse(sample, profile, "end", "the end of observation")


def _look_for_count(sample: LogSample, profile: ColumnProfile) -> None:
    is_life = sample.form.layout == "life" or sample.has_one_row_per_unit()
    counted = profile.known & ((sample.events == FAILURE) | ((sample.events == END) & is_life))
    counts, is_certain = profile.values[counted], _has_unambiguous_title(profile, "count")
    if not profile.is_numeric or not len(counts) or (counts % 1 > 0).any() or counts.min() < 0:
        return
    if not is_certain and ((counts == 1).all() or vocabulary.hints_at(profile.name, "something else")):
        return
    rises, falls = profile.count_rises_and_falls(sample.times, np.where(counted, profile.values, np.nan))
    if rises > 1 and not falls and _are_failure_numbers(sample.units[counted], sample.times[counted], counts):
        return
    is_hinted = vocabulary.hints_at(profile.name, "count") and counts.min() < 100
    varies = is_life or rises + falls > 0
    failures = profile.values[counted & (sample.events == FAILURE)]
    if is_certain or is_hinted or (varies and counts.min() == 1 and (failures == 1).sum() >= len(failures) / 4):
        is_running_total = rises >= 8 and not falls
        _use_or_refuse(sample, profile, "count", "a count", is_certain=is_certain and not is_running_total)
    elif varies and 1 <= counts.min() <= 5:
        sample.notes.warnings.append(
            f"Each row was counted once. If '{profile.name}' says how many failures or items a row stands for, give"
            f" --count-column '{profile.name}'; if not, --count-column none."
        )


def _are_failure_numbers(units: Indices, times: Vector, counts: Vector) -> bool:
    """Whether the counts merely number each unit's failures: 1, 2, 3."""
    order = np.lexsort((counts, times, units))
    return bool((counts[order] == np.arange(len(units)) - np.searchsorted(units[order], units[order]) + 1).all())


def _look_for_cost(sample: LogSample, profile: ColumnProfile) -> None:
    cost_columns = [other for other in sample.unused() if _has_unambiguous_title(other, "cost")]
    if cost_columns == [profile] and profile.is_numeric:
        sample.roles.columns["cost"] = profile.column
