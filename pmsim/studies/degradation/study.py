"""Fit a degradation process to readings of wear, and carry the estimates into a scenario with their inspection."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.fitting.checks import SIGNIFICANCE_LEVEL
from pmsim.fitting.degradation import (
    FEWEST_INCREMENTS,
    Baseline,
    Increments,
    ProcessFit,
    fit_gamma,
    fit_wiener,
    increments_of,
    paths_are_alike,
    serial_correlation,
)
from pmsim.fitting.fitted_scenario import PLACEHOLDER_REPAIR_COST, FitSettings
from pmsim.fitting.model_choice import CLEAR_AIC_DIFFERENCE
from pmsim.fitting.times_and_costs import JobFit
from pmsim.logs.wear_readings import WearReadings
from pmsim.model.scenario import Scenario
from pmsim.phrases import counted
from pmsim.results.numbers import number
from pmsim.studies.degradation.result import DegradationFit
from pmsim.studies.wording.log_notes import p_text

_FEW_INCREMENTS, _LIVES_IN_HORIZON = 20, 10
_PM_LEVEL = 0.8
"""The share of the limit at which the PM that `--pm-cost` asks for is guessed to be due."""
_BASELINES = {
    "zero": "A new unit was taken to read 0.",
    "measured": "A new unit was taken to read {level}, the mean of the readings at age 0.",
    "extrapolated": "The readings do not start from 0, so a new unit was taken to read {level}, by their trend.",
    "first readings": "A new unit was taken to read {level}, the highest first reading. --new-column would date it.",
}


def fit_degradation(readings: WearReadings, wanted: str, settings: FitSettings) -> DegradationFit:
    """Fit the `wanted` process, or the "best" by AIC. `fit` calls this when it is given a column of levels."""
    increments, baseline = increments_of(readings)
    fits, notes = _fits(increments, readings, wanted)
    comparison: dict[str, float] = {fit.kind: fit.aic for fit in sorted(fits.values(), key=lambda fit: fit.aic)}
    kind = next(iter(comparison)) if wanted == "best" else wanted
    if comparison[kind] - min(comparison.values()) > CLEAR_AIC_DIFFERENCE:
        notes.append(f"The other process fits better, by {comparison[kind] - min(comparison.values()):.1f} in AIC.")
    process = fits[kind] if kind == "gamma" else fit_wiener(increments)
    limit = baseline.direction * (readings.limit - baseline.level)
    life, priced = process.median_life(limit), settings.has_both_costs(JobFit(None, None), JobFit(None, None))
    scenario = _scenario(
        readings, increments, process, limit, settings.horizon or _LIVES_IN_HORIZON * life.estimate, settings
    )
    notes = [
        *readings.reading_notes.warnings,
        *readings.reading_notes.remarks,
        _baseline_note(baseline),
        *notes,
        *_cautions(increments, readings, baseline),
        "The scenario inspects at the log's usual interval, for a placeholder cost, and renews a unit when it fails. "
        + (
            "Its PM's level is a guess for optimize to improve." if priced else "--pm-cost adds a PM for high readings."
        ),
    ]
    return DegradationFit(readings, baseline, process, comparison, life, scenario, priced, tuple(notes))


def _fits(increments: Increments, readings: WearReadings, wanted: str) -> tuple[dict[str, ProcessFit], list[str]]:
    """Each process that could have given the increments, fitted to the same ones so that their AICs compare."""
    backward, joined = int((increments.gains < 0).sum()), increments.without_zeros()
    can_be_gamma = (
        not backward
        and len(joined.gains) >= FEWEST_INCREMENTS
        and np.ptp(joined.residuals()) > 1e-9 * joined.gains.max()
    )
    if not can_be_gamma:
        cause = f"the wear goes back in {counted(backward, 'increment')}" if backward else "too few readings differ"
        if wanted == "gamma":
            raise InputError(
                f"degradation: is 'gamma', which only ever gains, but in {readings.source} {cause}. Give --degradation"
                " wiener."
            )
        return {"wiener": fit_wiener(increments)}, [f"A gamma process was not fitted, since {cause}."]
    zeros = len(increments.gains) - len(joined.gains)
    notes = [f"For the gamma process and the AIC, increments of 0 ({zeros:,}) were joined to the next."] * bool(zeros)
    return {"gamma": fit_gamma(joined), "wiener": fit_wiener(joined)}, notes


def _baseline_note(baseline: Baseline) -> str:
    text = _BASELINES[baseline.source].format(level=number(baseline.level, 4))
    return text if baseline.source == "zero" else f"{text} The scenario's levels are the wear from there."


def _cautions(increments: Increments, readings: WearReadings, baseline: Baseline) -> list[str]:
    notes, alike, (correlation, p_value) = [], paths_are_alike(increments), serial_correlation(increments)
    if len(increments.gains) < _FEW_INCREMENTS:
        notes.append(f"The data are too few: {len(increments.gains)} increments. The intervals are only rough.")
    if alike < SIGNIFICANCE_LEVEL:
        notes.append(
            f"The units wear at different rates ({p_text(alike)}). The fit is of an average unit, so its intervals are"
            " too narrow, and its lives too alike."
        )
    if p_value < SIGNIFICANCE_LEVEL:
        cause = "errors of measurement, and the lives then vary less than fitted"
        if correlation > 0:
            cause = "wear that speeds up or slows down, or units that differ, which the process leaves out"
        notes.append(
            f"Successive increments are correlated ({correlation:.2f}, {p_text(p_value)}). That suggests {cause}."
        )
    reached = float((baseline.direction * (readings.levels - baseline.level)).max())
    if reached < abs(readings.limit - baseline.level) / 2:
        notes.append("No reading is even halfway to the limit, so the life assumes that wear goes on at the same rate.")
    return notes


def _scenario(
    readings: WearReadings,
    increments: Increments,
    process: ProcessFit,
    limit: float,
    horizon: float,
    settings: FitSettings,
) -> Scenario:
    values = {name: parameter.estimate for name, parameter in process.parameters.items()}
    cost, interval = settings.repair_cost or PLACEHOLDER_REPAIR_COST, float(f"{np.median(increments.spans):.4g}")
    joint = {"paths": [f"failure.degradation.{name}" for name in values], "scales": ["log", "log"]}
    tables: dict[str, Any] = {
        "name": f"Fitted to {Path(readings.source).name}"[:200],
        "time_unit": readings.time_unit[:40],
        "failure": {
            "degradation": {"kind": process.kind, **values, "limit": limit},
            "repair": {"effect": "perfect", "cost": cost},
        },
        "inspection": [{"when": {"kind": "periodic", "interval": interval}, "cost": cost / 100}],
        "run": {"horizon": settings.horizon or float(f"{horizon:.2g}")},
        "stress": {"joint": joint | {"covariance": process.covariance.tolist()}},
    }
    if settings.pm_cost:
        when = {"kind": "found", "inspection": "inspection", "level": float(f"{_PM_LEVEL * limit:.3g}")}
        tables["maintenance"] = [{"when": when, "effect": "perfect", "cost": settings.pm_cost, "guessed": True}]
    return Scenario.from_dict(tables)
