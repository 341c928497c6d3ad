"""A candidate is a role that an unused column may have, with the evidence for it. Its strength decides what is done.

`main_roles.py` and `optional_roles.py` find the candidates. Every remark, warning, question and guess about a column's
role is made here.
"""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.columns.ranked_columns import ranked_guesses
from pmsim.logs.questions import Guess

Strength = Literal["certain", "strong", "weak", "harmless"]
"""A certain role is given to the column. Strong evidence stops the fit until a flag answers, and weak evidence brings a
warning. A role is harmless if leaving it out changes no estimate, and then it brings only a remark."""

_ROLES = {
    "time": ("the time of each event", "The times were taken from '{present}'"),
    "unit": ("the unit", "'{present}' was taken as the unit"),
    "event": ("the event", "Some rows were counted as failures"),
    "finish": ("the time when the unit was back in service", "Time under repair was counted as running time"),
    "duration": ("the duration of each job", "Repairs were taken as instant"),
    "count": ("a count", "Each row was counted once"),
    "level": ("readings of wear", "Each row was counted as a failure"),
    "since": ("the last time at which the item was seen sound", "Each failure was put exactly at its time"),
    "new": ("the date when the unit was new", ""),
    "entry": ("the age at the start of observation", ""),
    "end": ("the end of observation", ""),
    "cost": ("the cost of each job", "The cost of a repair was not fitted"),
    "component": ("the component", "All failures were fitted as one"),
}
"""For each role, what its column holds, and what is assumed while a candidate is not used."""
_MAIN_ROLES = ("time", "unit", "event")


@dataclass(frozen=True)
class Candidate:
    """A role that a column may have."""

    role: str
    strength: Strength
    evidence: str
    """Words that follow the column's title, such as "rises with the date like an hour meter"."""
    is_probable: bool = False
    """Whether the best guess is that the column has this role."""
    title: str = ""
    """What the role's flag would take, if that is not just the column's title."""
    codes: Mapping[str, str] = field(default_factory=dict)
    despite_flag: bool = False
    """Whether it is mentioned even if the user has given the role's flag."""
    otherwise: str = ""
    """A sentence on another reading that would explain the evidence."""


Finder = Callable[[LogSample, ColumnProfile], Iterator[Candidate]]


def settle_candidates(sample: LogSample, finders: Iterable[Finder]) -> None:
    """Apply each finder in turn to every column that is still unused."""
    for find in finders:
        for profile in sample.unused():
            for candidate in find(sample, profile):
                settle(sample, profile.name, candidate)


def settle(sample: LogSample, name: str, candidate: Candidate) -> None:
    """Use the column with this name, ask about it, or warn of it, unless its role is decided."""
    roles, role = sample.roles, candidate.role
    is_open = role not in roles.given_by_flag if role in _MAIN_ROLES else roles.is_undecided(role)
    if not (is_open or candidate.despite_flag):
        return
    (holds, assumed), title, flag = _ROLES[role], candidate.title or name, f"--{role}-column"
    present = roles.columns[role].name if role in roles.columns else "none"
    use = f"{'--by' if role == 'component' else flag} {_quoted(title)}"
    use += "".join(f" --code {_quoted(f'{code}={event}')}" for code, event in candidate.codes.items())
    keep, otherwise = f"{flag} {present if present == 'none' else _quoted(present)}", f" {candidate.otherwise}".rstrip()
    guess = Guess(f"'{name}' {candidate.evidence}", **{f"{role}_column": title, "codes": candidate.codes})
    if candidate.strength == "certain":
        roles.columns[role] = next(each.column for each in sample.unused() if each.name == name)
        sample.notes.remarks.append(f"'{name}' was read as {holds}; {keep} leaves it out.")
    elif candidate.strength == "strong" and is_open:
        kept = Guess(f"'{name}' may not be {holds}", **{f"{role}_column": present})
        others = ranked_guesses(role, [each.column for each in sample.unused()]) if role == "unit" else []
        raise roles.grid.header_fault(
            f"the column '{name}' {candidate.evidence}. If it holds {holds}, that changes the answer: give {use}. If"
            f" not, give {keep}.{otherwise}",
            *([*others, guess, kept] if candidate.is_probable else [kept, guess]),
        )
    else:
        text = f"{assumed.format(present=present)}, but '{name}' {candidate.evidence}. If it holds {holds}, give {use}"
        if candidate.strength == "harmless":
            sample.notes.remarks.append(f"{text}.")
        else:
            text += "." if candidate.despite_flag else f"; if not, {keep}."
            sample.notes.warn(text + otherwise, guess if candidate.is_probable else None)


def _quoted(text: str) -> str:
    """The text in single quotes, as a shell reads it."""
    return quoted if (quoted := shlex.quote(text)) != text else f"'{text}'"
