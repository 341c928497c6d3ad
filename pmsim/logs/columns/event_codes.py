"""Reading the event column: which of its codes mean a failure, a PM, a replacement, a start or an end."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError
from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Mask, Vector
from pmsim.logs.columns.ranked_columns import MOST_CODES, ranked_guesses
from pmsim.logs.columns.roles import Roles
from pmsim.logs.format import FAILED_BY, IGNORE, LogFormat
from pmsim.logs.log import FAILURE
from pmsim.logs.parsing.cells import encode, text_of
from pmsim.logs.questions import Guess
from pmsim.logs.reading_notes import ReadingNotes

_MOST_LISTED = 200
IGNORED = -1
"""The event given to a row that is left out."""
_NUMBERS = {event: number for number, event in enumerate(vocabulary.EVENTS)} | {FAILED_BY: FAILURE}
_NO, _YES = ("0", "false", "no", "n"), ("1", "true", "yes", "y")


def code_of(cell: Any) -> str:
    """Normalise an event code: drop its case, and write 1.0 and +1 as 1."""
    return re.sub(r"^\+?(-?\d+)(?:[.,]0*)?$", r"\1", text_of(cell).casefold().replace("−", "-"))


class EventColumn:
    """The codes in an event column. Only those in the `wanted` rows need to have a meaning."""

    def __init__(self, roles: Roles, form: LogFormat, wanted: Mask) -> None:
        grid, column, self._roles = roles.grid, roles.columns["event"], roles
        self._grid, self._column, self._form, self._wanted = grid, column, form, wanted
        spelt, spellings = encode(column.cells())
        merged, self._codes = encode(map(code_of, spellings))
        self._rows = merged[spelt]
        counts = np.bincount(self._rows[wanted], minlength=len(self._codes)).tolist()
        self.is_failed_by = np.zeros(len(self._rows), dtype=bool)
        """The failures that had happened by their rows' times. `read` sets it."""
        self._counts = {code: count for code, count in zip(self._codes, counts, strict=True) if count}

    def read(self, units: Indices, times: Vector, notes: ReadingNotes) -> NDArray[np.int8]:
        """Each row's event, as an index into `vocabulary.EVENTS` or as `IGNORED`. An unknown code is an error."""
        given = {code_of(code): event for code, event in self._form.codes.items()}
        meanings = {code: given.get(code) or self._usual_meaning(code) for code in self._codes}
        if self._form.has_levels:
            # Any other row is only a reading.
            meanings = {code: event or IGNORE for code, event in meanings.items()}
        if not given:
            meanings |= self._binary_meanings(units, times)
        unknown = [code for code in self._counts if meanings[code] is None]
        if unknown:
            raise self._refusal(unknown, times, may_be_lives=int(units.max()) in (0, len(units) - 1))
        if any(code != meanings[code] for code in self._counts):
            listed = [f"'{code}' as {meanings[code]} ({count:,})" for code, count in self._counts.items()]
            notes.remarks.append(f"Events were read as follows, which --code changes: {', '.join(listed[:20])}.")
        for code in sorted(given.keys() - set(self._codes)):
            notes.remarks.append(f"--code names '{code}', which no row of '{self._column.name}' has.")
        for code in (code for code in self._counts if meanings[code] == "failure"):
            if vocabulary.likely_event(code) == FAILED_BY:
                notes.warnings.append(
                    f"Each '{code}' was taken as a failure at exactly its time. If the item was only found failed then,"
                    f" the lives are too long and too alike: give --code '{code}={FAILED_BY}'."
                )
        self.is_failed_by = np.array([event == FAILED_BY for event in meanings.values()])[self._rows]
        return np.array([_NUMBERS.get(event or "", IGNORED) for event in meanings.values()], dtype=np.int8)[self._rows]

    def _usual_meaning(self, code: str) -> str | None:
        event = vocabulary.CODES.get(vocabulary.key_of(code))
        if self._form.layout != "life":
            return event
        if vocabulary.key_of(code) in vocabulary.SURVIVORS or event == "pm":
            return "end"
        # An item that was replaced may or may not have failed.
        return event if event in ("failure", FAILED_BY, "end") else None

    def _binary_meanings(self, units: Indices, times: Vector) -> dict[str, str]:
        """The meanings of 1 and 0, or of yes and no, if only one reading is possible. Otherwise it is empty."""
        noes, yeses = ([code for code in self._counts if code in answers] for answers in (_NO, _YES))
        if len(noes) + len(yeses) < len(self._counts) or len(noes) > 1 or len(yeses) > 1:
            return {}
        title = vocabulary.split_title(self._column.title)[0]
        if self._form.layout == "life" and title in ("censored", "suspended"):
            return dict.fromkeys(noes, "failure") | dict.fromkeys(yeses, "end")
        if self._form.layout == "life":
            is_certain = title in ("event", "failure", "failed")
        else:
            is_certain = bool(noes and yeses) and self._is_last_in_each_unit(noes[0], units, times)
        return dict.fromkeys(noes, "end") | dict.fromkeys(yeses, "failure") if is_certain else {}

    def _is_last_in_each_unit(self, code: str, units: Indices, times: Vector) -> bool:
        """Whether each unit has this code exactly once, at its last time."""
        has_code, units = (self._rows == self._codes.index(code))[self._wanted], units[self._wanted]
        times = np.arange(len(units), dtype=float) if self._form.gaps else times[self._wanted]
        order = np.lexsort((has_code, times, units))
        return bool(np.array_equal(has_code[order], np.append(np.diff(units[order]) != 0, True)))

    def _refusal(self, unknown: list[str], times: Vector, *, may_be_lives: bool) -> InputError:
        code, guesses = unknown[0], self._guesses(unknown, may_be_lives=may_be_lives)
        row = int(((self._rows == self._codes.index(code)) & self._wanted).argmax())
        if not code and np.isnan(times[row]):
            return self._grid.fault(
                row,
                "has no time and no event. If this is a unit that never failed, give the time until which it was"
                " observed and the event 'end', or give --code =end with --end TIME. If not, remove the row.",
                Guess("a row with only a name is a unit that never failed", codes={"": "end"}),
            )
        also = [f"{other[:30]!r} ({self._counts[other]:,})" for other in unknown[1:_MOST_LISTED]]
        also += [f"{len(unknown) - _MOST_LISTED:,} more"] if len(unknown) > _MOST_LISTED else []
        others = f" (also unknown, with their rows: {', '.join(also)})" if also else ""
        if not code:
            return self._grid.fault(
                row,
                f"the event is empty in '{self._column.name}'{others}. Fill it in, say what a blank means with --code"
                " '=failure', or give --event-column none if every row is a failure.",
                *guesses,
            )
        message = f"the event {code[:60]!r} could mean a failure, a PM or something else{others}"
        message += f". Say which with --code '{code[:60]}=failure', or =pm, =replacement, =start, =end or =ignore."
        if may_be_lives and self._form.layout is None:
            message += " If each row is one item's life, give --layout life."
        elif code[0].isalpha() and unknown[1:]:
            message += f" If it names a component, use --component or --by; if '{self._column.name}' holds no events,"
            message += " --event-column."
        return self._grid.fault(row, message, *guesses)

    def _guesses(self, unknown: list[str], *, may_be_lives: bool) -> list[Guess]:
        without = Guess(f"'{self._column.name}' may not hold events", event_column="none")
        unexplained = sum(self._counts[code] for code in unknown if not vocabulary.likely_event(code))
        is_doubtful = len(unknown) > MOST_CODES or 2 * unexplained > sum(self._counts.values())
        others = ranked_guesses("event", self._roles.unused()[:200]) if is_doubtful else []
        if len(unknown) > MOST_CODES:
            return [*others, without]
        is_life = self._form.layout == "life"
        codes = {code: self._likely_meaning(code, is_life=is_life) for code in unknown}
        reason = "these are their usual meanings, and any code that has none is left out"
        known = [self._form.codes.get(code) or self._usual_meaning(code) for code in self._counts]
        if not {"failure", FAILED_BY} & {*codes.values(), *known}:
            codes = {code: "failure" if event == IGNORE else event for code, event in codes.items()}
            reason = "no code suggests a failure, so all those with no usual meaning are taken as failures"
        guesses = [*others, Guess(reason, codes=codes), without]
        unplanned = [code for code in unknown if vocabulary.likely_event(code) != "pm"]
        suggests_lives = any(self._likely_meaning(code, is_life=True) in ("end", FAILED_BY) for code in unplanned)
        if may_be_lives and suggests_lives and self._form.layout is None:
            guesses.insert(0, Guess("each row looks like one item, failed or not", layout="life"))
        return guesses

    def _likely_meaning(self, code: str, *, is_life: bool) -> str:
        if "-1" in self._counts and code in ("-1", "0", "1"):
            # This is the convention of the R package VAM.
            return {"-1": "failure", "0": "end", "1": "pm"}[code]
        event = vocabulary.likely_event(code)
        if is_life and (code in _NO or event == "pm" or vocabulary.key_of(code) in vocabulary.SURVIVORS):
            return "end"
        return "failure" if is_life and event == "replacement" else event or IGNORE
