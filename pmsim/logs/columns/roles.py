"""Which column holds what. A flag decides; failing that a title, if the values do not speak against it."""

from dataclasses import dataclass

import numpy as np

from pmsim.errors import suggestion
from pmsim.logs import vocabulary as words
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names, name_key, text_of
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.parsing.numbers import looks_like_number, rough_numbers


@dataclass
class Roles:
    grid: Grid
    columns: dict[str, Column]
    settled: frozenset[str]
    """The roles for which a flag was given, be it "none"."""

    def unused(self) -> list[Column]:
        return [column for column in self.grid.columns if not self.uses(column) and column.sample]

    def uses(self, column: Column) -> bool:
        unit = self.columns.get("unit")
        parts = unit.title.split("+") if unit is not None and unit.place < 0 else []
        return column in self.columns.values() or words.key_of(column.name) in map(words.key_of, parts)

    def is_open(self, role: str) -> bool:
        return role not in self.settled and role not in self.columns


def find_roles(grid: Grid, form: LogFormat, components: set[str], *, is_second: bool) -> Roles:
    """`components` has the names by which to know their column. The second file may lack what the first has."""
    roles = Roles(grid, {}, frozenset(form.titles()))
    for role, title in form.titles().items():
        column = _titled(grid, role, title, may_lack=is_second and role not in words.COLUMNS)
        if column is not None:
            roles.columns[role] = column
    if components and "component" not in roles.columns:
        roles.columns |= _holding(roles, components, may_lack=is_second)
    for role in ("time", "event") if form.layout == "life" else ("time", "unit", "event"):
        if roles.is_open(role):
            column = _by_title(roles, role) or _by_values(roles, role)
            roles.columns |= {role: column} if column else {}
    component = roles.columns.get("component")
    if (
        component
        and roles.is_open("unit")
        and form.layout != "life"
        and words.rank_as(component.title, "unit") in (0, 1)
    ):
        # --by the units themselves.
        roles.columns["unit"] = component
    if "time" not in roles.columns:
        titles = ", ".join(column.name for column in grid.columns[:30])
        raise grid.header_fault(
            f"none of the titles ({titles}) is known to mean a time or a date. Name the column with --time-column; or"
            " if each column holds one unit's times, give --layout columns, and if each row does, --layout rows."
        )
    return roles


def require(roles: Roles, role: str) -> None:
    """Without a column for the unit or the event, no other may be able to hold it."""
    candidates = [column.name for column in roles.unused() if _could_name_things(column)]
    if roles.is_open(role) and candidates:
        life = " If each row is one item's life, give --layout life." if role == "unit" else ""
        raise roles.grid.header_fault(
            f"no column is known to hold the {role}. Name it with --{role}-column (one of:"
            f" {', '.join(candidates[:30])}), or give --{role}-column none.{life}"
        )


def _could_name_things(column: Column) -> bool:
    if column.mostly(looks_like_date):
        return False
    return not column.mostly(looks_like_number) or not (rough_numbers(column.sample) % 1 > 0).any()


def _titled(grid: Grid, role: str, title: str, *, may_lack: bool) -> Column | None:
    found = [column for column in grid.columns if column.name == title]
    found = found or [column for column in grid.columns if words.key_of(column.name) == words.key_of(title)]
    if not found and role == "unit" and "+" in title:
        return _joined([_titled(grid, role, part.strip(), may_lack=False) for part in title.split("+")], title)
    if len(found) > 1:
        raise grid.header_fault(f"{len(found)} columns are called '{title}'. Rename all but the one with the {role}.")
    if not found and not may_lack and (title != "none" or role == "time"):
        names = {column.name.lower(): column.name for column in grid.columns[:200]}
        raise grid.header_fault(f"there is no column '{title}' to hold the {role}. {suggestion(title, names)}")
    return found[0] if found else None


def _joined(parts: list[Column | None], title: str) -> Column:
    """A name in several columns, such as a site and a number. It is blank if its last part is."""
    rows = zip(*(map(text_of, part.cells()) for part in parts if part), strict=True)
    column = Column(title, -1)
    column.extend([" ".join(row) if row[-1] else "" for row in rows])
    return column


def _holding(roles: Roles, components: set[str], *, may_lack: bool) -> dict[str, Column]:
    names = {column: {name_key(cell) for cell in set(column.cells())} for column in _text_like(roles)}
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


def _text_like(roles: Roles) -> list[Column]:
    """The columns that may hold components. That of the events may: "failure" can be the title of what failed."""
    taken = [_by_title(roles, role) for role in ("unit", "time") if roles.is_open(role)]
    return [column for column in roles.unused() if column not in taken and _could_name_things(column)]


def _by_title(roles: Roles, role: str) -> Column | None:
    free = [column for column in roles.grid.columns if column not in roles.columns.values()]
    ranks = {column: words.rank_as(column.title, role) for column in free}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    found = [column for column, rank in ranks.items() if rank is not None and rank == best]
    if role == "event" and len(found) > 1:
        found = [column for column in found if _holds_events(column)] or found
    if len(found) > 1 and not (role == "unit" and _name_the_same(found)):
        titles = " and ".join(f"'{column.title}'" for column in found)
        raise roles.grid.header_fault(
            f"the columns {titles} could each hold the {role}. Choose with --{role}-column, or rename one."
        )
    return found[0] if found else None


def _by_values(roles: Roles, role: str) -> Column | None:
    """The only column of dates that does not speak of a unit's beginning or a job's end, or the only one of events."""
    found = []
    if role == "time":
        dated = [column for column in roles.unused() if column.mostly(looks_like_date)]
        found = [each for each in dated if not any(words.hints_at(each.title, of) for of in ("new", "end", "finish"))]
    elif role == "event":
        found = [column for column in roles.unused() if _holds_events(column)]
    return found[0] if len(found) == 1 else None


def _holds_events(column: Column) -> bool:
    events = {words.CODES.get(words.key_of(text_of(cell))) for cell in column.sample}
    return "failure" in events and None not in events


def _name_the_same(columns: list[Column]) -> bool:
    """Such as a number and a name for each unit."""
    first, *others = (encode_names(column.cells())[0] for column in columns)
    return all(np.array_equal(first, codes) for codes in others)
