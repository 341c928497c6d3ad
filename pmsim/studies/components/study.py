"""Fit every component of a log, and put them together in one scenario."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.fitting.checks import SIGNIFICANCE_LEVEL
from pmsim.fitting.component import FEWEST_FAILURES, ComponentFit, fit_component
from pmsim.fitting.component_scenario import ComponentScenarioBuilder
from pmsim.fitting.fitted_scenario import FitSettings
from pmsim.fitting.model_choice import ModelChoice
from pmsim.fitting.predictive_check import predictive_check
from pmsim.fitting.times_and_costs import JobFit
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.format import LogFormat
from pmsim.logs.log import FAILURE, Log
from pmsim.logs.reader import LogReader, read_by_component
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.model.asset import MOST_MODES
from pmsim.model.policy.jobs import task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.phrases import some_of
from pmsim.studies.components.result import POOLED, UNNAMED, ComponentFits
from pmsim.studies.wording.log_notes import notes_on_log, notes_on_repairs, require_failures
from pmsim.studies.wording.predictive_check import NOT_SIMULATED

MOST_FITTED = 300


def fit_components(source: Any, by: str, form: LogFormat, choice: ModelChoice, settings: FitSettings) -> ComponentFits:
    """Fit each component that the column `by` names. `fit` calls this when it is given `by`."""
    if settings.base or form.component is not None:
        raise InputError("by: fits every component into a scenario of its own. Leave out --base and --component.")
    if by in ("", "none") or isinstance(source, Log):
        raise InputError(f"by: is '{by}', but must be the title of a column of a file or a frame.")
    reader, log = read_by_component(source, form, by, require_failures)
    choice.check(log)
    fitter = _ComponentFitter(reader, log, choice)
    overall = JobFit.of(log, FAILURE)
    ranked = fitter.ranked()
    builder = ComponentScenarioBuilder(log, overall, settings)
    scenario = builder.plant(ranked) if reader.has_equipment_types else builder.one_unit(fitter.at_most(MOST_MODES))
    logs = [fitter.logs[each.name] for each in ranked] if reader.has_equipment_types else [log]
    parts = [(_without_guesses(each), own) for each, own in zip(sections_of(scenario).values(), logs, strict=True)]
    check = predictive_check(parts, settings.seed)
    notes = [
        *log.remarks,
        *fitter.remarks,
        *_cautions(ranked),
        *notes_on_log(log, depends_on_repairs=any(each.model and each.model.repair != "minimal" for each in ranked)),
        *notes_on_repairs(overall, log),
        *builder.notes,
        *([] if check else [NOT_SIMULATED]),
    ]
    components = {component.name: component for component in ranked}
    by = log.reading_notes.used["component"]
    return ComponentFits(log, by, components, overall, scenario, builder.is_priced, tuple(dict.fromkeys(notes)), check)


def _without_guesses(scenario: Scenario) -> Scenario:
    return scenario.with_values({task_path(task): None for task in scenario.tasks if task.guessed})


def _rank_key(component: ComponentFit) -> tuple[float, float, int]:
    return component.total_cost or 0.0, component.total_downtime or 0.0, component.failures


class _ComponentFitter:
    """Fits each component that has enough failures, and the others together as one pool."""

    def __init__(self, reader: LogReader, whole: Log, choice: ModelChoice) -> None:
        assert whole.components is not None
        self._reader, self._choice = reader, choice
        self.remarks: list[str] = []
        self.logs: dict[str, Log] = {}
        """The log of each equipment type, if that is what the components are."""
        self._names = dict(enumerate(reader.rows.component_names)) | {BLANK: UNNAMED}
        codes, counts = np.unique(whole.components[(whole.events == FAILURE) & whole.is_observed], return_counts=True)
        failures = dict(sorted(zip(codes.tolist(), counts.tolist(), strict=True), key=lambda pair: -pair[1]))
        if BLANK in failures:
            self.remarks.append(
                f"{failures[BLANK]:,} failures name no component, and are fitted together as '{UNNAMED}'."
                " --blank-component ignore leaves them out."
            )
        enough = [code for code, count in failures.items() if count >= FEWEST_FAILURES][:MOST_FITTED]
        self._fitted = {code: self._fit(self._names[code], (), self._log_of([code]), choice) for code in enough}
        self._few = [code for code in failures if code not in self._fitted]
        if self._few:
            beyond = f", or beyond the {MOST_FITTED} with the most failures," if len(enough) == MOST_FITTED else ""
            self.remarks.append(
                f"Components with fewer than {FEWEST_FAILURES} failures{beyond} are pooled as '{POOLED}':"
                f" {some_of([self._names[code] for code in self._few])}."
            )
        self._pool = [self._pooled(self._few)] if self._few else []
        never = [name for code, name in self._names.items() if code not in failures and code != BLANK]
        if never:
            self.remarks.append(
                f"These components have no observed failure, and are not in the scenario: {some_of(never)}."
            )

    def _fit(self, name: str, members: tuple[str, ...], log: Log, choice: ModelChoice) -> ComponentFit:
        if self._reader.has_equipment_types:
            self.logs[name] = log
        return fit_component(name, members, log, choice)

    def _log_of(self, codes: list[int], *, with_planned_jobs: bool = True) -> Log:
        # The notes on reading a part are discarded, since they repeat those on the whole log.
        return self._reader.part(codes, ReadingNotes(), with_planned_jobs=with_planned_jobs)

    def _pooled(self, codes: list[int]) -> ComponentFit:
        """Fit components as a pool. Its repair is minimal, since a job on one member renews little of the pool.

        A pool of equipment types, or of a life table's modes, keeps the chosen repair, because there a job acts on all.
        """
        is_one_part = self._reader.has_equipment_types or self._reader.form.layout == "life"
        choice = self._choice if is_one_part else self._choice.with_minimal_repair()
        members = tuple(self._names[code] for code in codes)
        return self._fit(POOLED, members, self._log_of(codes, with_planned_jobs=is_one_part), choice)

    def ranked(self) -> list[ComponentFit]:
        return sorted([*self._fitted.values(), *self._pool], key=_rank_key, reverse=True)

    def at_most(self, count: int) -> list[ComponentFit]:
        """The fits, with the lowest-ranked components pooled if there would be more than `count`."""
        if len(self._fitted) + len(self._pool) <= count:
            return self.ranked()
        codes = sorted(self._fitted, key=lambda code: _rank_key(self._fitted[code]), reverse=True)
        self.remarks.append(
            f"A scenario has at most {count} failure modes, so all but the first {count - 1} components are pooled in"
            " the scenario."
        )
        return [*(self._fitted[code] for code in codes[: count - 1]), self._pooled(codes[count - 1 :] + self._few)]


def _cautions(components: Sequence[ComponentFit]) -> list[str]:
    assumed = [each.name for each in components if each.model is None]
    misfits = [
        each.name for each in components if each.goodness_of_fit and each.goodness_of_fit.p_value < SIGNIFICANCE_LEVEL
    ]
    unlike = [
        each.name for each in components if each.heterogeneity and each.heterogeneity.p_value < SIGNIFICANCE_LEVEL
    ]
    better = [each.name for each in components if each.wear_under_better_repair]
    notes = []
    if assumed:
        notes.append(
            f"A constant rate is assumed for {some_of(assumed)}, as failures are too few or no finite estimate exists."
        )
    if better:
        notes.append(
            f"For {some_of(better)}, the other of minimal and perfect repair fits better by over 2 in AIC. --repair"
            " best takes the better one for each."
        )
    if misfits:
        notes.append(
            f"The model does not fit {some_of(misfits)} well (p < {SIGNIFICANCE_LEVEL}): failures do not come at the"
            " ages that it expects. --component NAME shows where."
        )
    if unlike:
        notes.append(
            f"The units differ more than chance allows in {some_of(unlike)} (p < {SIGNIFICANCE_LEVEL}). These fits are"
            " of an average unit, and their intervals are too narrow."
        )
    return notes
