"""Hints about unused columns that may matter. The fit goes on, and each hint says how to use the column."""

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.columns.values import is_duration_text
from pmsim.logs.log import FAILURE
from pmsim.logs.parsing.dates import DAY, looks_like_clock
from pmsim.logs.questions import Guess


def add_hints(sample: LogSample) -> None:
    """Add to the reading notes every hint that applies to an unused column."""
    for profile in sample.unused():
        for hint in (
            _hint_at_second_date,
            _hint_at_clock_time,
            _hint_at_downtime,
            _hint_at_breakdown_mark,
            _hint_at_interval_censoring,
            _hint_at_cancelled_orders,
            _hint_at_planned_work,
            _hint_at_costs_or_components,
        ):
            hint(sample, profile)
    if "entry" in sample.roles.columns:
        _warn_of_inspections(sample, sample.roles.columns["entry"].name, " in place of --entry-column")


def _lacks_repair_times(sample: LogSample) -> bool:
    return sample.roles.is_undecided("finish") and sample.roles.is_undecided("duration")


def _hint_at_second_date(sample: LogSample, profile: ColumnProfile) -> None:
    """Warn of another column of dates, which may be the finish of the job or the true time of the event."""
    if not (sample.dated and profile.is_dated) or (profile.values == sample.times)[profile.known].all():
        return
    if profile.is_constant_within_units() and not vocabulary.hints_at(profile.name, "finish"):
        return
    name, comes_later = profile.name, sample.nearly_always(profile.values, np.greater_equal)
    if comes_later and _lacks_repair_times(sample) and sample.form.layout != "life":
        # The day on which an order was closed is often long after its repair.
        is_likely = vocabulary.hints_at(name, "finish") and not vocabulary.hints_at(name, "closing")
        sample.notes.warn(
            f"Time under repair was counted as running time. If '{name}' is when the unit was back in service, give"
            f" --finish-column '{name}'; if not, --finish-column none.",
            Guess("it comes after each job's start, like its finish", finish_column=name) if is_likely else None,
        )
    elif not comes_later and "time" not in sample.roles.given_by_flag:
        sample.notes.warnings.append(
            f"The events were dated by '{sample.roles.columns['time'].name}'. If '{name}' is when they happened, give"
            f" --time-column '{name}'."
        )


def _hint_at_clock_time(sample: LogSample, profile: ColumnProfile) -> None:
    dates = sample.roles.columns["time"]
    is_other = any(vocabulary.hints_at(profile.name, role) for role in ("duration", "finish"))
    if sample.dated and not is_other and not (sample.times % DAY > 0).any() and profile.column.mostly(looks_like_clock):
        title = f"{dates.name}+{profile.name}"
        sample.notes.warn(
            f"Each event was put at the start of its day. If '{profile.name}' is its time of day, give --time-column"
            f" '{title}'.",
            Guess("they are a date and its time of day", time_column=title),
        )


def _hint_at_breakdown_mark(sample: LogSample, profile: ColumnProfile) -> None:
    """Warn of a column that marks only some of the failures as breakdowns, with an X or a yes."""
    held = [profile.names[code] if code >= 0 else "" for code in np.unique(profile.codes[sample.events == FAILURE])]
    marks = [word for word in held if word.casefold() in ("x", "y", "yes", "1", "true")]
    blanks = [word for word in held if word.casefold() in ("", "n", "no", "0", "false")]
    if vocabulary.hints_at(profile.name, "breakdown") and marks and blanks and len(marks + blanks) == len(held):
        codes = {word: "failure" if word in marks else "ignore" for word in held}
        flags = " ".join(f"--code '{word}={event}'" for word, event in codes.items())
        sample.notes.warn(
            f"Rows that '{profile.name}' does not mark were counted as failures too. If only the marked ones are, give"
            f" --event-column '{profile.name}' {flags}.",
            Guess("it marks the breakdowns", event_column=profile.name, codes=codes),
        )


def _hint_at_downtime(sample: LogSample, profile: ColumnProfile) -> None:
    name = profile.name
    if (
        _lacks_repair_times(sample)
        and vocabulary.hints_at(name, "duration")
        and (profile.is_numeric or profile.column.mostly(is_duration_text))
    ):
        text = f"Repairs were taken as instant. If '{name}' is how long they took, give --duration-column '{name}'."
        has_unit = vocabulary.split_title(name)[1] or profile.column.mostly(is_duration_text)
        # Durations change the ages only in a log of dates, so only there is this a warning.
        if sample.dated:
            sample.notes.warn(
                text, Guess("it looks like each job's duration", duration_column=name) if has_unit else None
            )
        else:
            sample.notes.remarks.append(text)


def _hint_at_interval_censoring(sample: LogSample, profile: ColumnProfile) -> None:
    if sample.form.layout == "life" and sample.could_hold_times(profile):
        _warn_of_inspections(sample, profile.name, "")


def _warn_of_inspections(sample: LogSample, name: str, instead_of: str) -> None:
    if sample.roles.is_undecided("since") and vocabulary.hints_at(name, "since"):
        sample.notes.warn(
            f"Each failure was taken to occur exactly at its time. If it occurred at some time since '{name}', the"
            f" lives are too long and too alike: give --since-column '{name}'{instead_of}.",
            None if instead_of else Guess("it looks like the last inspection before each failure", since_column=name),
        )


def _hint_at_cancelled_orders(sample: LogSample, profile: ColumnProfile) -> None:
    codes = [code for code, word in enumerate(profile.names[:100]) if vocabulary.key_of(word) in vocabulary.CANCELLED]
    if np.isin(profile.codes[sample.events == FAILURE], codes).any():
        sample.notes.warnings.append(
            f"Rows whose '{profile.name}' is '{profile.names[codes[0]]}' were counted as failures. If they are not"
            f" failures, remove them, or give --event-column '{profile.name}' and --code."
        )


def _hint_at_planned_work(sample: LogSample, profile: ColumnProfile) -> None:
    """Warn of failures that another column calls PMs, or of a yes-or-no column with a title like "Planned"."""
    is_pm = [vocabulary.CODES.get(vocabulary.key_of(word)) == "pm" for word in [*profile.names[:100], profile.name]]
    held = np.unique(profile.codes[sample.events == FAILURE])
    says_so = any(is_pm[code] for code in held if 0 <= code < 100) or (is_pm[-1] and len(held) == 2)
    if says_so and "event" not in sample.roles.given_by_flag:
        sample.notes.warnings.append(
            f"Rows that '{profile.name}' calls planned were counted as failures. If they are PMs, give --event-column"
            f" '{profile.name}'."
        )


def _hint_at_costs_or_components(sample: LogSample, profile: ColumnProfile) -> None:
    name, roles = profile.name, sample.roles
    if (
        roles.is_undecided("cost")
        and profile.is_numeric
        and vocabulary.hints_at(name, "cost")
        and "cent" not in name.lower()
    ):
        sample.notes.remarks.append(f"--cost-column '{name}' would fit the cost of a repair too.")
    elif roles.is_undecided("component") and vocabulary.hints_at(name, "component") and len(profile.names) > 1:
        sample.notes.remarks.append(
            f"All the entries of '{name}' were fitted as one. --by '{name}' fits each separately."
        )
