"""Hints about unused columns that may matter. The fit goes on, and each hint says how to use the column."""

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.columns.values import is_duration_text
from pmsim.logs.log import FAILURE


def add_hints(sample: LogSample) -> None:
    """Add to the reading notes every hint that applies to an unused column."""
    for profile in sample.unused():
        for hint in (
            _hint_at_second_date,
            _hint_at_downtime,
            _hint_at_interval_censoring,
            _hint_at_cancelled_orders,
            _hint_at_planned_work,
            _hint_at_costs_or_components,
        ):
            hint(sample, profile)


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
        sample.notes.warnings.append(
            f"Time under repair was counted as running time. If '{name}' is when the unit was back in service, give"
            f" --finish-column '{name}'; if not, --finish-column none."
        )
    elif not comes_later and "time" not in sample.roles.given_by_flag:
        sample.notes.warnings.append(
            f"The events were dated by '{sample.roles.columns['time'].name}'. If '{name}' is when they happened, give"
            f" --time-column '{name}'."
        )


def _hint_at_downtime(sample: LogSample, profile: ColumnProfile) -> None:
    name = profile.name
    if (
        _lacks_repair_times(sample)
        and vocabulary.hints_at(name, "duration")
        and (profile.is_numeric or profile.column.mostly(is_duration_text))
    ):
        # Durations change the ages only in a log of dates, so only there is this a warning.
        kept_in = sample.notes.warnings if sample.dated else sample.notes.remarks
        kept_in.append(
            f"Repairs were taken as instant. If '{name}' is how long they took, give --duration-column '{name}'."
        )


def _hint_at_interval_censoring(sample: LogSample, profile: ColumnProfile) -> None:
    if sample.form.layout == "life" and "inspect" in profile.name.lower() and sample.could_hold_times(profile):
        sample.notes.warnings.append(
            f"Each failure was taken to occur exactly at its time. If it occurred at some time since '{profile.name}',"
            " the lives are too long. pmsim cannot fit interval-censored lives, but the intervals' midpoints would be"
            " closer to the truth."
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
