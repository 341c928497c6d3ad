"""Fit every component of a log, and put them together in one scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.fitting.checks import ALARM
from pmsim.fitting.component import FEWEST_FAILURES, Component, fit_component
from pmsim.fitting.component_scenario import Assembly
from pmsim.fitting.fitted_scenario import Terms
from pmsim.fitting.model_choice import Choice
from pmsim.fitting.times_and_costs import Work
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.format import LogFormat
from pmsim.logs.log import FAILURE, Log
from pmsim.logs.reader import Export
from pmsim.logs.reading_notes import Account
from pmsim.model.asset import MOST_MODES
from pmsim.phrases import some_of
from pmsim.studies.components.result import POOLED, UNNAMED, ComponentFits
from pmsim.studies.wording.log_notes import notes_on_log, notes_on_work, require_failures

MOST_FITTED = 300


def fit_components(source: Any, by: str, form: LogFormat, choice: Choice, terms: Terms) -> ComponentFits:
    if terms.base or form.component is not None:
        raise InputError("by: fits every component into a scenario of its own. Leave out --base and --component.")
    if by in ("", "none") or isinstance(source, Log):
        raise InputError(f"by: is '{by}', but must be the title of a column of a file or a frame.")
    export = Export(source, replace(form, component_column=by))
    log = export.whole()
    require_failures(log)
    choice.check(log)
    parts = _Parts(export, log, choice)
    overall = Work.of(log, FAILURE)
    ranked = parts.ranked()
    assembly = Assembly(log, overall, terms)
    scenario = assembly.plant(ranked) if export.names_kinds else assembly.one_unit(parts.at_most(MOST_MODES))
    notes = [
        *log.remarks,
        *parts.account.remarks,
        *_cautions(ranked),
        *notes_on_log(log, depends_on_repairs=any(each.model and each.model.repair != "minimal" for each in ranked)),
        *notes_on_work(overall, log),
        *assembly.notes,
    ]
    components = {component.name: component for component in ranked}
    by = log.account.used["component"]
    return ComponentFits(log, by, components, overall, scenario, assembly.is_priced, tuple(dict.fromkeys(notes)))


def _weight(component: Component) -> tuple[float, float, int]:
    return component.total_cost or 0.0, component.total_downtime or 0.0, component.failures


class _Parts:
    """The components that have enough failures, each fitted alone, and the codes of the others."""

    def __init__(self, export: Export, whole: Log, choice: Choice) -> None:
        assert whole.components is not None
        self._export, self._choice, self.account = export, choice, Account()
        self._names = dict(enumerate(export.rows.component_names)) | {BLANK: UNNAMED}
        codes, counts = np.unique(whole.components[(whole.events == FAILURE) & whole.seen], return_counts=True)
        failures = dict(sorted(zip(codes.tolist(), counts.tolist(), strict=True), key=lambda pair: -pair[1]))
        if BLANK in failures:
            self.account.remarks.append(
                f"{failures[BLANK]:,} failures name no component, and are fitted together as '{UNNAMED}'."
                " --blank-component ignore leaves them out."
            )
        enough = [code for code, count in failures.items() if count >= FEWEST_FAILURES][:MOST_FITTED]
        self._fitted = {code: fit_component(self._names[code], (), self._log_of([code]), choice) for code in enough}
        self._few = [code for code in failures if code not in self._fitted]
        if self._few:
            beyond = f", or beyond the {MOST_FITTED} with most," if len(enough) == MOST_FITTED else ""
            self.account.remarks.append(
                f"Components with fewer than {FEWEST_FAILURES} failures{beyond} are pooled as '{POOLED}':"
                f" {some_of([self._names[code] for code in self._few])}."
            )
        self._pool = [self._pooled(self._few)] if self._few else []
        never = [name for code, name in self._names.items() if code not in failures and code != BLANK]
        if never:
            self.account.remarks.append(
                f"These never failed while watched, and are not in the scenario: {some_of(never)}."
            )

    def _log_of(self, codes: list[int], *, with_upkeep: bool = True) -> Log:
        # What the reader has to say of a part, it has said of the whole.
        return self._export.part(codes, Account(), with_upkeep=with_upkeep)

    def _pooled(self, codes: list[int]) -> Component:
        """A job on one of many components renews hardly any of the pool, so the pool's repair is minimal."""
        is_one_part = self._export.names_kinds or self._export.form.layout == "life"
        choice = self._choice if is_one_part else self._choice.with_minimal_repair()
        members = tuple(self._names[code] for code in codes)
        return fit_component(POOLED, members, self._log_of(codes, with_upkeep=is_one_part), choice)

    def ranked(self) -> list[Component]:
        return sorted([*self._fitted.values(), *self._pool], key=_weight, reverse=True)

    def at_most(self, count: int) -> list[Component]:
        """With the least weighty pooled too, if there are more."""
        if len(self._fitted) + len(self._pool) <= count:
            return self.ranked()
        codes = sorted(self._fitted, key=lambda code: _weight(self._fitted[code]), reverse=True)
        self.account.remarks.append(
            f"A scenario has at most {count} failure modes, so there all but the first {count - 1} components are"
            " pooled."
        )
        return [*(self._fitted[code] for code in codes[: count - 1]), self._pooled(codes[count - 1 :] + self._few)]


def _cautions(components: Sequence[Component]) -> list[str]:
    assumed = [each.name for each in components if each.model is None]
    misfits = [each.name for each in components if each.goodness_of_fit and each.goodness_of_fit.p_value < ALARM]
    unlike = [each.name for each in components if each.heterogeneity and each.heterogeneity.p_value < ALARM]
    better = [each.name for each in components if each.wear_under_better_repair]
    notes = []
    if assumed:
        notes.append(
            f"A constant rate is assumed for {some_of(assumed)}, for want of failures or of a finite estimate."
        )
    if better:
        notes.append(
            f"For {some_of(better)}, the other of minimal and perfect repair fits better by over 2 in AIC. --repair"
            " best takes the better one for each."
        )
    if misfits:
        notes.append(
            f"The model does not fit {some_of(misfits)} well (p < {ALARM}): failures do not come at the ages that it"
            " expects. --component NAME shows where."
        )
    if unlike:
        notes.append(
            f"The units differ more than chance allows in {some_of(unlike)} (p < {ALARM}). These fits are of an average"
            " unit, and their intervals are too narrow."
        )
    return notes
