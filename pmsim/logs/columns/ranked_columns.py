"""The columns that could be the time, the unit or the event, ranked by the evidence of their titles and values."""

import re
from collections.abc import Callable, Iterable

from pmsim.logs import vocabulary
from pmsim.logs.files.grid import Column
from pmsim.logs.parsing.cells import name_key, text_of
from pmsim.logs.parsing.dates import is_packed_date, looks_like_date
from pmsim.logs.parsing.numbers import lenient_numbers, looks_like_number
from pmsim.logs.questions import Guess

_Evidence = Iterable[tuple[bool, float, str]]
"""For each sign: whether the column shows it, its weight, and the words for it if it speaks for the role."""
_MOST_GUESSES = 3
MOST_CODES = 40
"""A column with more distinct values than this hardly holds events."""


def holds_dates(column: Column) -> bool:
    return column.mostly(looks_like_date) or column.mostly(is_packed_date)


def could_hold_names(column: Column) -> bool:
    """Whether the column holds text or whole numbers, and not dates or fractions."""
    if column.mostly(looks_like_date):
        return False
    return not column.mostly(looks_like_number) or not (lenient_numbers(column.sample) % 1 > 0).any()


def _of_time(column: Column) -> _Evidence:
    is_dated, distinct = holds_dates(column), len(set(column.sample))
    yield is_dated, 4, "it holds dates"
    yield not is_dated and column.mostly(looks_like_number), 1, "it holds numbers"
    yield not is_dated and not column.mostly(looks_like_number), -9, ""
    yield vocabulary.hints_at(column.title, "time"), 1, "its title suggests when something happened"
    yield vocabulary.rank_as(column.title, "time") is not None, 0.5, "its title is usual for a time"
    yield any(vocabulary.hints_at(column.title, role) for role in ("new", "end", "finish", "since")), -2.5, ""
    yield any(vocabulary.hints_at(column.title, role) for role in ("unit", "count", "cost")) and not is_dated, -1, ""
    yield not column.title or distinct == 1, -1, ""
    yield True, distinct / 1000, ""


def _of_unit(column: Column) -> _Evidence:
    names = set(map(name_key, column.sample))
    yield not could_hold_names(column), -9, ""
    yield len(names) <= 0.7 * len(column.sample), 1, "its values repeat"
    yield vocabulary.hints_at(column.title, "unit"), 2, "its title suggests equipment"
    yield column.mostly(lambda cell: bool(re.search(r"[^\W\d].*\d", text_of(cell)))), 0.5, "they look like tags"
    yield column.mostly(lambda cell: len(text_of(cell)) > 30) or len(names) == 1, -1.5, ""
    yield any(vocabulary.hints_at(column.title, role) for role in ("something else", "component", "count")), -0.9, ""
    yield any(vocabulary.likely_event(name) in ("failure", "pm") for name in names if name.isalpha()), -3, ""
    yield True, len(names) / 1000 - 0.5, ""


def _of_event(column: Column) -> _Evidence:
    names = set(map(name_key, column.sample))
    events = {vocabulary.likely_event(name) for name in names}
    is_titled = vocabulary.hints_at(column.title, "event") or vocabulary.rank_as(column.title, "event") is not None
    yield len(names) > MOST_CODES or not could_hold_names(column), -9, ""
    yield (
        "failure" in events,
        1 if any(not name.isdigit() for name in names) else 0.4,
        "some of its codes suggest failures",
    )
    yield "pm" in events, 1, "others suggest planned work"
    yield is_titled, 0.5, "its title suggests a type of job"
    yield True, -0.6 - len(names) / 100, ""


_EVIDENCE: dict[str, Callable[[Column], _Evidence]] = {"time": _of_time, "unit": _of_unit, "event": _of_event}


def ranked_guesses(role: str, columns: Iterable[Column], *, least: float = 0.0) -> list[Guess]:
    """Guesses at the column for this role, the likeliest first. Each has evidence that weighs more than `least`."""
    weighed = []
    for column in columns:
        signs = [(weight, words) for is_shown, weight, words in _EVIDENCE[role](column) if is_shown]
        reason = ", and ".join(words for _, words in signs if words) or "it is the likeliest"
        weighed.append((sum(weight for weight, _ in signs), Guess(reason, **{f"{role}_column": column.name})))
    weighed.sort(key=lambda pair: -pair[0])
    return [guess for weight, guess in weighed if weight > least][:_MOST_GUESSES]


def date_in_parts(columns: Iterable[Column]) -> list[Guess]:
    """A guess that joins the columns of a year, a month and a day, if there are such."""
    by_key = {vocabulary.key_of(column.title): column.name for column in columns}
    parts = [next((by_key[word] for word in words if word in by_key), "") for words in vocabulary.DATE_PARTS]
    return [Guess("together they give a date", time_column="+".join(parts))] if all(parts) else []


def table_of_inspections(columns: list[Column]) -> list[Guess]:
    """A guess at lives that ended between two inspections, if one title suggests the last and another the finding."""
    times = [column for column in columns if holds_dates(column) or column.mostly(looks_like_number)]
    sound, found = (
        [each.name for each in times if vocabulary.hints_at(each.title, role)] for role in ("since", "found")
    )
    if len(sound) != 1 or len(found) != 1 or sound == found:
        return []
    reason = "the titles suggest when each item was last seen sound, and when it was found failed"
    return [Guess(reason, layout="life", time_column=found[0], since_column=sound[0])]
