"""Unused columns that it may be right to leave out. The fit goes on, and names the flag that would use each."""

import numpy as np

from pmsim.logs import vocabulary as words
from pmsim.logs.columns.profiles import Glance, View
from pmsim.logs.columns.values import is_span
from pmsim.logs.log import FAILURE


def mention_unused(view: View) -> None:
    for glance in view.unused():
        for mention in (_second_date, _downtime, _last_inspection, _called_off, _planned, _more_to_fit):
            mention(view, glance)


def _lacks_repair_times(view: View) -> bool:
    return view.roles.is_open("finish") and view.roles.is_open("duration")


def _second_date(view: View, glance: Glance) -> None:
    if not (view.dated and glance.is_dated) or (glance.values == view.times)[glance.known].all():
        return
    if glance.is_one_to_a_unit() and not words.hints_at(glance.name, "finish"):
        return
    name, comes_later = glance.name, view.nearly_always(glance.values, np.greater_equal)
    if comes_later and _lacks_repair_times(view) and view.form.layout != "life":
        view.account.doubts.append(
            f"Time under repair was counted as running time. If '{name}' is when the unit was back, give"
            f" --finish-column '{name}'; if not, --finish-column none."
        )
    elif not comes_later and "time" not in view.roles.settled:
        view.account.doubts.append(
            f"The events were dated by '{view.roles.columns['time'].name}'. If '{name}' is when they happened, give"
            f" --time-column '{name}'."
        )


def _downtime(view: View, glance: Glance) -> None:
    name = glance.name
    if (
        _lacks_repair_times(view)
        and words.hints_at(name, "duration")
        and (glance.is_numeric or glance.column.mostly(is_span))
    ):
        # Only with dates does it change the ages.
        notes = view.account.doubts if view.dated else view.account.remarks
        notes.append(
            f"Repairs were taken as instant. If '{name}' is how long they took, give --duration-column '{name}'."
        )


def _last_inspection(view: View, glance: Glance) -> None:
    if view.form.layout == "life" and "inspect" in glance.name.lower() and view.is_like_the_time(glance):
        view.account.doubts.append(
            f"Each failure was taken to come at its time exactly. If it came at some time since '{glance.name}', the"
            " lives are too long: pmsim cannot fit intervals, and their midpoints come nearer."
        )


def _called_off(view: View, glance: Glance) -> None:
    codes = [code for code, word in enumerate(glance.names[:100]) if words.key_of(word) in words.CALLED_OFF]
    if np.isin(glance.codes[view.events == FAILURE], codes).any():
        view.account.doubts.append(
            f"Rows whose '{glance.name}' is '{glance.names[codes[0]]}' were counted as failures. If they are none,"
            f" remove them, or give --event-column '{glance.name}' and --code."
        )


def _planned(view: View, glance: Glance) -> None:
    """A second column of events, or one of yes and no under a title such as "Planned"."""
    is_pm = [words.CODES.get(words.key_of(word)) == "pm" for word in [*glance.names[:100], glance.name]]
    held = np.unique(glance.codes[view.events == FAILURE])
    says_so = any(is_pm[code] for code in held if 0 <= code < 100) or (is_pm[-1] and len(held) == 2)
    if says_so and "event" not in view.roles.settled:
        view.account.doubts.append(
            f"Rows that '{glance.name}' calls planned were counted as failures. If they are PMs, give --event-column"
            f" '{glance.name}'."
        )


def _more_to_fit(view: View, glance: Glance) -> None:
    name, roles = glance.name, view.roles
    if roles.is_open("cost") and glance.is_numeric and words.hints_at(name, "cost") and "cent" not in name.lower():
        view.account.remarks.append(f"--cost-column '{name}' would fit the cost of a repair too.")
    elif roles.is_open("component") and words.hints_at(name, "component") and len(glance.names) > 1:
        view.account.remarks.append(f"All the entries of '{name}' were fitted as one. --by '{name}' fits each apart.")
