"""What each row says happened."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError
from pmsim.logs import vocabulary as words
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.format import IGNORE, LogFormat
from pmsim.logs.parsing.cells import encode, text_of
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Vector

IGNORED = -1
_NO, _YES = ("0", "false", "no", "n"), ("1", "true", "yes", "y")


def code_of(cell: Any) -> str:
    """Without case, and with 1.0 and +1 as 1."""
    return re.sub(r"^\+?(-?\d+)(?:[.,]0*)?$", r"\1", text_of(cell).casefold().replace("−", "-"))


class Events:
    """An event column. Only the codes in the `wanted` rows need a meaning."""

    def __init__(self, grid: Grid, column: Column, form: LogFormat, wanted: NDArray[np.bool_]) -> None:
        self._grid, self._column, self._form, self._wanted = grid, column, form, wanted
        spelt, spellings = encode(column.cells())
        merged, self._codes = encode(map(code_of, spellings))
        self._rows = merged[spelt]
        counts = np.bincount(self._rows[wanted], minlength=len(self._codes)).tolist()
        self._counts = {code: count for code, count in zip(self._codes, counts, strict=True) if count}

    def read(self, units: Places, times: Vector, account: Account) -> NDArray[np.int8]:
        """Positions in `words.EVENTS`, or `IGNORED`."""
        given = {code_of(code): event for code, event in self._form.codes.items()}
        meanings = {code: given.get(code) or self._usual_meaning(code) for code in self._codes}
        if not given:
            meanings |= self._yes_or_no(units, times)
        unknown = [code for code in self._counts if meanings[code] is None]
        if unknown:
            raise self._refusal(unknown, times, may_be_lives=int(units.max()) in (0, len(units) - 1))
        if any(code != meanings[code] for code in self._counts):
            listed = [f"'{code}' as {meanings[code]} ({count:,})" for code, count in self._counts.items()]
            account.remarks.append(f"Events were read as follows, which --code changes: {', '.join(listed[:20])}.")
        for code in sorted(given.keys() - set(self._codes)):
            account.remarks.append(f"--code names '{code}', which no row of '{self._column.name}' has.")
        numbers = [
            IGNORED if event in (None, IGNORE) else words.EVENTS.index(str(event)) for event in meanings.values()
        ]
        return np.array(numbers, dtype=np.int8)[self._rows]

    def _usual_meaning(self, code: str) -> str | None:
        event = words.CODES.get(words.key_of(code))
        if self._form.layout != "life":
            return event
        if words.key_of(code) in words.SURVIVORS or event == "pm":
            return "end"
        # An item that was replaced may have failed or not.
        return event if event in ("failure", "end") else None

    def _yes_or_no(self, units: Places, times: Vector) -> dict[str, str]:
        """The meanings of 1 and 0, where only one reading is possible."""
        noes, yeses = ([code for code in self._counts if code in answers] for answers in (_NO, _YES))
        if len(noes) + len(yeses) < len(self._counts) or len(noes) > 1 or len(yeses) > 1:
            return {}
        title = words.split_title(self._column.title)[0]
        if self._form.layout == "life" and title in ("censored", "suspended"):
            return dict.fromkeys(noes, "failure") | dict.fromkeys(yeses, "end")
        if self._form.layout == "life":
            is_sure = title in ("event", "failure", "failed")
        else:
            is_sure = bool(noes and yeses) and self._closes_each_unit(noes[0], units, times)
        return dict.fromkeys(noes, "end") | dict.fromkeys(yeses, "failure") if is_sure else {}

    def _closes_each_unit(self, code: str, units: Places, times: Vector) -> bool:
        """Whether each unit has this code once, at its last time."""
        has_code, units = (self._rows == self._codes.index(code))[self._wanted], units[self._wanted]
        times = np.arange(len(units), dtype=float) if self._form.gaps else times[self._wanted]
        order = np.lexsort((has_code, times, units))
        return bool(np.array_equal(has_code[order], np.append(np.diff(units[order]) != 0, True)))

    def _refusal(self, unknown: list[str], times: Vector, *, may_be_lives: bool) -> InputError:
        code = unknown[0]
        row = int(((self._rows == self._codes.index(code)) & self._wanted).argmax())
        if not code and np.isnan(times[row]):
            return self._grid.fault(
                row,
                "has no time and no event. If this is a unit that never failed, give the time until which it was"
                " watched and the event 'end', or give --code =end with --end TIME. If not, remove the row.",
            )
        if not code:
            return self._grid.fault(
                row,
                f"the event is empty in '{self._column.name}'. Fill it in, say what a blank means with --code"
                " '=failure', or give --event-column none if every row is a failure.",
            )
        message = f"the event {code[:60]!r} could mean a failure, a PM or something else"
        if unknown[1:]:
            message += f" (also unknown: {', '.join(repr(other[:30]) for other in unknown[1:6])})"
        message += f". Say which with --code '{code[:60]}=failure', or =pm, =replacement, =start, =end or =ignore."
        if may_be_lives and self._form.layout is None:
            message += " If each row is one item's life, give --layout life."
        elif code[0].isalpha() and unknown[1:]:
            message += f" If it names a component, use --component or --by; if '{self._column.name}' holds no events,"
            message += " --event-column."
        return self._grid.fault(row, message)
