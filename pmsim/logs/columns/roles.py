"""Deciding which column has which role, such as the unit, the time or the event.

A flag decides first, then a known title, and last the column's values.
"""

from dataclasses import dataclass

import numpy as np

from pmsim.errors import suggestion
from pmsim.logs import vocabulary
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names, name_key, text_of
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.parsing.numbers import lenient_numbers, looks_like_number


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
        """Whether the column has a role, or is part of a joined unit name such as "Site+Asset"."""
        unit = self.columns.get("unit")
        parts = unit.title.split("+") if unit is not None and unit.place < 0 else []
        return column in self.columns.values() or vocabulary.key_of(column.name) in map(vocabulary.key_of, parts)

    def is_undecided(self, role: str) -> bool:
        """Whether the role has neither a column nor a flag."""
        return role not in self.given_by_flag and role not in self.columns


def find_roles(grid: Grid, form: LogFormat, components: set[str], *, is_second: bool) -> Roles:
    """Assign the roles that flags give, and find the columns of the time, the unit and the event.

    `components` holds the keys of component names, by which their column is recognised. `is_second` marks the file of
    PMs, which may lack the optional columns of the first file.
    """
    roles = Roles(grid, {}, frozenset(form.titles()))
    for role, title in form.titles().items():
        column = _column_titled(grid, role, title, may_lack=is_second and role not in vocabulary.COLUMNS)
        if column is not None:
            roles.columns[role] = column
    if components and "component" not in roles.columns:
        roles.columns |= _find_component_column(roles, components, may_lack=is_second)
    for role in ("time", "event") if form.layout == "life" else ("time", "unit", "event"):
        if roles.is_undecided(role):
            column = _by_title(roles, role) or _by_values(roles, role)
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
    if "time" not in roles.columns:
        titles = ", ".join(column.name for column in grid.columns[:30])
        raise grid.header_fault(
            f"none of the titles ({titles}) is known to mean a time or a date. Name the column with --time-column; or"
            " if each column holds one unit's times, give --layout columns, and if each row does, --layout rows."
        )
    return roles


def require(roles: Roles, role: str) -> None:
    """Refuse a log with no column for this role, if an unused column could hold it and no flag says "none"."""
    candidates = [column.name for column in roles.unused() if _could_hold_names(column)]
    if roles.is_undecided(role) and candidates:
        life = " If each row is one item's life, give --layout life." if role == "unit" else ""
        raise roles.grid.header_fault(
            f"no column is known to hold the {role}. Name it with --{role}-column (one of:"
            f" {', '.join(candidates[:30])}), or give --{role}-column none.{life}"
        )


def _could_hold_names(column: Column) -> bool:
    """Whether the column holds text or whole numbers, and not dates or fractions."""
    if column.mostly(looks_like_date):
        return False
    return not column.mostly(looks_like_number) or not (lenient_numbers(column.sample) % 1 > 0).any()


def _column_titled(grid: Grid, role: str, title: str, *, may_lack: bool) -> Column | None:
    """The column that a flag names. Returns `None` for "none", or if the column is absent and `may_lack`."""
    found = [column for column in grid.columns if column.name == title]
    found = found or [column for column in grid.columns if vocabulary.key_of(column.name) == vocabulary.key_of(title)]
    if not found and role == "unit" and "+" in title:
        return _joined([_column_titled(grid, role, part.strip(), may_lack=False) for part in title.split("+")], title)
    if len(found) > 1:
        raise grid.header_fault(f"{len(found)} columns are called '{title}'. Rename all but the one with the {role}.")
    if not found and not may_lack and (title != "none" or role == "time"):
        names = {column.name.lower(): column.name for column in grid.columns[:200]}
        raise grid.header_fault(f"there is no column '{title}' to hold the {role}. {suggestion(title, names)}")
    return found[0] if found else None


def _joined(parts: list[Column | None], title: str) -> Column:
    """Join a name that is spread over columns, such as a site and a number. It is blank if its last part is."""
    rows = zip(*(map(text_of, part.cells()) for part in parts if part), strict=True)
    column = Column(title, -1)
    column.extend([" ".join(row) if row[-1] else "" for row in rows])
    return column


def _find_component_column(roles: Roles, components: set[str], *, may_lack: bool) -> dict[str, Column]:
    names = {column: {name_key(cell) for cell in set(column.cells())} for column in _component_candidates(roles)}
    found = [column for column, held in names.items() if held & components]
    if len(found) == 1 or (may_lack and not found):
        return {"component": found[0]} if found else {}
    wanted = min(components)
    if found:
        titles = " and ".join(f"'{column.name}'" for column in found)
        raise roles.grid.header_fault(
            f"several columns hold the component '{wanted}': {titles}. Choose one with --component-column."
        )
    known = sorted({name for held in names.values() if len(held) <= 500 for name in held if name})
    raise roles.grid.header_fault(f"no column holds the component '{wanted}'. {suggestion(wanted, known)[:400]}")


def _component_candidates(roles: Roles) -> list[Column]:
    """The columns that could name components. One titled "failure" is included, as it may say what failed."""
    taken = [_by_title(roles, role) for role in ("unit", "time") if roles.is_undecided(role)]
    return [column for column in roles.unused() if column not in taken and _could_hold_names(column)]


def _by_title(roles: Roles, role: str) -> Column | None:
    free = [column for column in roles.grid.columns if column not in roles.columns.values()]
    ranks = {column: vocabulary.rank_as(column.title, role) for column in free}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    found = [column for column, rank in ranks.items() if rank is not None and rank == best]
    if role == "event" and len(found) > 1:
        found = [column for column in found if _holds_events(column)] or found
    if len(found) > 1 and not (role == "unit" and _are_equivalent(found)):
        titles = " and ".join(f"'{column.title}'" for column in found)
        raise roles.grid.header_fault(
            f"the columns {titles} could each hold the {role}. Choose with --{role}-column, or rename one."
        )
    return found[0] if found else None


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


def _are_equivalent(columns: list[Column]) -> bool:
    """Whether the columns group the rows alike, as a unit's number and its name do."""
    first, *others = (encode_names(column.cells())[0] for column in columns)
    return all(np.array_equal(first, codes) for codes in others)
