"""From a file or a frame to a `Log`, of all its failures or of some components'."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.columns.parsed_file import read_table
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.log_builder import Histories
from pmsim.logs.histories.observation_windows import doubt_common_limits
from pmsim.logs.histories.rows import Flags, Rows, rows_of
from pmsim.logs.histories.running_clock import durations_of
from pmsim.logs.log import END, FAILURE, PM, REPLACEMENT, START, Log
from pmsim.logs.parsing.cells import name_key
from pmsim.logs.reading_notes import Account

_PROOF_OF_KINDS = 20
"""So many rows that repeat their unit's component, with none that differs, are no chance."""


def read_log(source: Any, form: LogFormat | None = None) -> Log:
    """Read a log, refusing what is ambiguous with the flag that settles it."""
    form = form or LogFormat()
    export = Export(source, form)
    if form.component is None:
        return export.whole()
    return export.of_component(list(map(name_key, export.rows.component_names)).index(name_key(form.component)))


class Export:
    """A log that has been read once, from which the log of any of its components can be taken."""

    def __init__(self, source: Any, form: LogFormat) -> None:
        form.check()
        account = Account()
        tables = [read_table(source, form, account)]
        if form.pm_log is not None:
            tables.append(read_table(form.pm_log, form, account, tables[0]))
        rows = rows_of(tables, form, account)
        durations = durations_of(rows, account)
        if durations is not None:
            rows = replace(rows, extras=rows.extras | {"duration": durations})
        is_by_unit = "unit" in account.used and account.used["unit"] == account.used.get("component")
        self.names_kinds = _names_kinds(rows) or is_by_unit
        """Each unit has one "component", which is then the kind of unit that it is."""
        if self.names_kinds:
            kinds = rows.by_unit(rows.components.astype(float), np.fmax)
            rows = replace(rows, components=kinds[rows.units].astype(np.intp))
            account.remarks.append(
                f"No unit has two entries in '{account.used['component']}', so these were taken as kinds of unit, each"
                " fitted on its own units alone."
            )
        elif rows.component_names and np.isin(rows.events[rows.components == BLANK], [PM, REPLACEMENT]).any():
            account.remarks.append("A PM or replacement that names no component was taken to act on every component.")
        self.form, self.rows, self.account = form, rows, account
        self._histories = Histories(rows, form, account)
        doubt_common_limits(rows, self._histories.facts, account)

    def whole(self) -> Log:
        """Every failure, whatever its component."""
        rows, account = self.rows, self.account.copy()
        is_kept = (
            (rows.events < START) | (rows.components == BLANK) | (self.names_kinds or len(rows.component_names) < 2)
        )
        if self.form.blank_component == "ignore" and rows.component_names:
            account.leave_out(self._unnamed_failures().sum(), "failures of no component")
            is_kept &= ~self._unnamed_failures()
        return self._histories.log(rows.take(is_kept), account)

    def _unnamed_failures(self) -> Flags:
        return np.asarray((self.rows.components == BLANK) & (self.rows.events == FAILURE) & ~np.isnan(self.rows.times))

    def of_component(self, component: int) -> Log:
        """What `--component` asks for."""
        rows, account = self.rows, self.account.copy()
        name, title = rows.component_names[component], account.used["component"]
        unnamed = self._unnamed_failures()
        if self.form.blank_component is None:
            rows.refuse(
                unnamed,
                f"has a failure with nothing in '{title}' ({unnamed.sum():,} rows in all), which may or may not be of"
                f" '{name}'. Give --blank-component ignore, or --blank-component count.",
            )
        account.leave_out((~np.isin(rows.components, [BLANK, component])).sum(), f"other components than '{name}'")
        if self.form.blank_component == "ignore":
            account.leave_out(unnamed.sum(), "failures of no component")
        return self.part([component, BLANK] if self.form.blank_component == "count" else [component], account)

    def part(self, components: Collection[int], account: Account, *, with_upkeep: bool = True) -> Log:
        """The failures of these components, which may include `BLANK`, and what is done to them or to the whole unit.

        Without `with_upkeep`, the other rows that name them are left out.
        """
        rows = self.rows
        is_own = np.isin(rows.components, list(components))
        if self.names_kinds:
            kept, units = np.unique(rows.units[is_own], return_inverse=True)
            rows = replace(rows.take(is_own), units=units, names=[rows.names[unit] for unit in kept.tolist()])
            return Histories(rows, self.form, Account()).log(rows, account)
        is_shared = (rows.components == BLANK) & (rows.events != FAILURE)
        if not with_upkeep:
            is_own &= rows.events == FAILURE
        return self._histories.log(rows.take(is_shared | is_own), account)


def _names_kinds(rows: Rows) -> bool:
    """Whether the units' ends name their one component too, or their many rows never name a second."""
    named = rows.take((rows.components != BLANK) & (rows.events != IGNORED))
    repeats = np.diff(named.units) == 0
    if len(rows.component_names) < 2 or (repeats & (np.diff(named.components) != 0)).any():
        return False
    are_ends_named = rows.components[rows.events == END] != BLANK
    if len(are_ends_named):
        return bool(are_ends_named.all()) and len(set(named.components[named.events == END])) > 1
    return int((repeats & (named.components[1:] != np.bincount(named.components).argmax())).sum()) >= _PROOF_OF_KINDS
