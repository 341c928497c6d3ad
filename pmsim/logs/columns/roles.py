"""Deciding which column has which role, such as the unit, the time or the event.

A flag decides first, then a known title, and last the column's values.
"""

from dataclasses import dataclass

import numpy as np

from pmsim.errors import suggestion
from pmsim.logs import vocabulary
from pmsim.logs.columns.joined_columns import DATE_ROLES, MOST_DATE_PARTS, joined
from pmsim.logs.columns.ranked_columns import (
    could_hold_names,
    date_in_parts,
    holds_dates,
    ranked_guesses,
    table_of_inspections,
)
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names, name_key, text_of
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.questions import Guess

FACTS_OF_UNITS = ("new", "entry", "end")
"""The roles whose columns may stand in the register instead of the log."""
_WITHOUT = {"unit": "the rows may all be of one unit", "event": "every row may be a failure"}


@dataclass
class Roles:
    """The column of a grid that has each role."""

    grid: Grid
    columns: dict[str, Column]
    given_by_flag: frozenset[str]
    """The roles for which the user gave a flag, including those given as "none"."""

    def unused(self) -> list[Column]:
        """The columns that have no role and are not empty."""
        return [column for column in self.grid.columns if not self.uses(column) and column.sample]

    def uses(self, column: Column) -> bool:
        """Whether the column has a role, or is part of a joined one such as "Site+Asset"."""
        return any(column is used or column in used.parts for used in self.columns.values())

    def is_undecided(self, role: str) -> bool:
        """Whether the role has neither a column nor a flag."""
        return role not in self.given_by_flag and role not in self.columns


def find_roles(grid: Grid, form: LogFormat, components: set[str], *, is_second: bool) -> Roles:
    """Assign the roles that flags give, and find the columns of the time, the unit and the event.

    `components` holds the keys of component names, by which their column is recognised. `is_second` marks the file of
    PMs, which may lack the optional columns of the log. The log may lack those that a register can have.
    """
    roles = Roles(grid, {}, frozenset(form.titles()))
    for role, title in form.titles().items():
        may_lack = (is_second and role not in vocabulary.COLUMNS) or (bool(form.units) and role in FACTS_OF_UNITS)
        column = column_titled(grid, role, title, may_lack=may_lack)
        if column is not None:
            roles.columns[role] = column
    if components and "component" not in roles.columns:
        roles.columns |= _find_component_column(roles, components, may_lack=is_second)
    for role in ("time", "event") if form.layout == "life" else ("time", "unit", "event"):
        if roles.is_undecided(role):
            column = _by_title(roles, role) or _by_values(roles, role)
            if role == "event" and column and vocabulary.is_export_title(column.title, role):
                # The rows of a file of PMs are PMs, whatever their type of order.
                column = _by_values(roles, role) or (None if is_second else column)
            elif role == "event" and column and not _has_known_code(column, form):
                # A status such as "Closed" has a usual title, but the type of the order is in another column.
                column = _by_values(roles, role) or column
            roles.columns |= {role: column} if column else {}
    component = roles.columns.get("component")
    if (
        component
        and roles.is_undecided("unit")
        and form.layout != "life"
        and vocabulary.rank_as(component.title, "unit") in (0, 1)
    ):
        # The column given to --by is the unit column itself, so each unit is fitted separately.
        roles.columns["unit"] = component
    time, parts = roles.columns.get("time"), date_in_parts(grid.columns)
    if parts and "time" not in roles.given_by_flag and (time is None or not holds_dates(time)):
        title = parts[0].fields["time_column"]
        if time is None or time.name in title.split("+"):
            raise grid.header_fault(f"the date seems to be spread over columns. Give --time-column '{title}'.", *parts)
    if time is None:
        titles = ", ".join(column.name for column in grid.columns[:30])
        raise grid.header_fault(
            f"none of the titles ({titles}) is known to mean a time or a date. Name the column with --time-column; or"
            " if each column holds one unit's times, give --layout columns, and if each row does, --layout rows.",
            *_layout_of_like_columns(roles),
            *([] if form.since_column else table_of_inspections(roles.unused())),
            *ranked_guesses("time", roles.unused()),
            *(Guess("no column holds all the times", layout=each) for each in ("columns", "rows") if not form.layout),
        )
    return roles


def _layout_of_like_columns(roles: Roles) -> list[Guess]:
    """A guess at a column for each unit, if the titles are all of one pattern, such as P1, P2 and P3."""
    patterns = [vocabulary.pattern_of(column.title) for column in roles.unused()[1:]]
    is_alike = len(patterns) > 1 and len(set(patterns)) == 1 and "0" in patterns[0]
    return [Guess("the titles look like the names of units", layout="columns")] if is_alike else []


def require(roles: Roles, role: str) -> None:
    """Refuse a log with no column for this role, if an unused column could hold it and no flag says "none"."""
    candidates = [column.name for column in roles.unused() if could_hold_names(column)]
    if roles.is_undecided(role) and candidates:
        life = " If each row is one item's life, give --layout life." if role == "unit" else ""
        raise roles.grid.header_fault(
            f"no column is known to hold the {role}. Name it with --{role}-column (one of:"
            f" {', '.join(candidates[:30])}), or give --{role}-column none.{life}",
            *ranked_guesses(role, roles.unused()),
            Guess(_WITHOUT[role], **{f"{role}_column": "none"}),
        )


def column_titled(grid: Grid, role: str, title: str, *, may_lack: bool) -> Column | None:
    """The column that a flag names. Returns `None` for "none", or if the column is absent and `may_lack`."""
    choices = [title, *(choice.strip() for choice in title.split("|"))]
    found = next(filter(None, (_one_titled(grid, role, choice) for choice in choices)), None)
    if not found and not may_lack and ("none" not in choices or role == "time"):
        names = {column.name.lower(): column.name for column in grid.columns[:200]}
        either = f" If sheets differ, give '{title}|OTHER' or '{title}|none'." if grid.where != grid.source else ""
        missing = next((part for part in title.split("+") if not _one_titled(grid, role, part.strip())), title)
        raise grid.header_fault(
            f"there is no column '{missing}' to hold the {role}. {suggestion(missing, names)}{either}"
        )
    return found


def _one_titled(grid: Grid, role: str, title: str) -> Column | None:
    places = vocabulary.places_of(title, [column.name for column in grid.columns])
    if len(places) > 1:
        raise grid.header_fault(f"{len(places)} columns are called '{title}'. Rename all but the one with the {role}.")
    if places or not (role in ("unit", *DATE_ROLES) and 0 < title.count("+") < MOST_DATE_PARTS):
        return grid.columns[places[0]] if places else None
    parts = [_one_titled(grid, role, part.strip()) for part in title.split("+")]
    return joined(list(filter(None, parts)), title, is_date=role != "unit") if all(parts) else None


def _find_component_column(roles: Roles, components: set[str], *, may_lack: bool) -> dict[str, Column]:
    names = {column: {name_key(cell) for cell in set(column.cells())} for column in _component_candidates(roles)}
    found = [column for column, held in names.items() if held & components]
    if len(found) == 1 or (may_lack and not found):
        return {"component": found[0]} if found else {}
    wanted = min(components)
    if found:
        titles = " and ".join(f"'{column.name}'" for column in found)
        raise roles.grid.header_fault(
            f"several columns hold the component '{wanted}': {titles}. Choose one with --component-column.",
            Guess("it is the first of them", component_column=found[0].name),
        )
    known = sorted({name for held in names.values() if len(held) <= 500 for name in held if name})
    raise roles.grid.header_fault(f"no column holds the component '{wanted}'. {suggestion(wanted, known)[:400]}")


def _component_candidates(roles: Roles) -> list[Column]:
    """The columns that could name components. One titled "failure" is included, as it may say what failed."""
    taken = [_by_title(roles, role) for role in ("unit", "time") if roles.is_undecided(role)]
    return [column for column in roles.unused() if column not in taken and could_hold_names(column)]


def _by_title(roles: Roles, role: str) -> Column | None:
    free = [column for column in roles.grid.columns if column not in roles.columns.values()]
    ranks = {column: _rank_of(column, role) for column in free}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    found = [column for column, rank in ranks.items() if rank is not None and rank == best]
    if role == "event" and len(found) > 1:
        found = [column for column in found if _holds_events(column)] or found
    if len(found) > 1 and not (role == "unit" and _are_equivalent(found)):
        titles = " and ".join(f"'{column.title}'" for column in found)
        raise roles.grid.header_fault(
            f"the columns {titles} could each hold the {role}. Choose with --{role}-column, or rename one.",
            *date_in_parts(found),
            *ranked_guesses(role, found, least=-99),
        )
    return found[0] if found else None


def _rank_of(column: Column, role: str) -> int | None:
    lacks_dates = role == "time" and vocabulary.is_export_title(column.title, role) and not holds_dates(column)
    return None if lacks_dates else vocabulary.rank_as(column.title, role)


def _by_values(roles: Roles, role: str) -> Column | None:
    """Find a column by its values: the only one of known event words, or the only one of dates.

    A column of dates is passed over if its title suggests the date when new, the end of observation or a job's finish.
    """
    found = []
    if role == "time":
        dated = [column for column in roles.unused() if column.mostly(looks_like_date)]
        found = [
            each for each in dated if not any(vocabulary.hints_at(each.title, of) for of in ("new", "end", "finish"))
        ]
    elif role == "event":
        found = [column for column in roles.unused() if _holds_events(column)]
    return found[0] if len(found) == 1 else None


def _holds_events(column: Column) -> bool:
    events = {vocabulary.CODES.get(vocabulary.key_of(text_of(cell))) for cell in column.sample}
    return "failure" in events and None not in events


def _has_known_code(column: Column, form: LogFormat) -> bool:
    known = {*vocabulary.CODES, *vocabulary.SURVIVORS, *map(vocabulary.key_of, form.codes)}
    return any(key in known or key.isdigit() for key in (vocabulary.key_of(text_of(cell)) for cell in column.sample))


def _are_equivalent(columns: list[Column]) -> bool:
    """Whether the columns group the rows alike, as a unit's number and its name do."""
    first, *others = (encode_names(column.cells())[0] for column in columns)
    return all(np.array_equal(first, codes) for codes in others)
