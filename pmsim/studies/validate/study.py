"""Check closed forms, pmsim's or the user's, against simulation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Unpack

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError, brief
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.formulas.formula import Written, varies
from pmsim.model.scenario import Scenario
from pmsim.results.metrics import HIGHER_IS_BETTER, METRICS, check_metric
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.long_run import method_for
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.studies.evaluation.comparability import main_metric, reported
from pmsim.studies.evaluation.evaluator import independent_seed
from pmsim.studies.evaluation.run_warnings import warnings_of
from pmsim.studies.search.variables import grid_of, refuse_run_settings, variable_at
from pmsim.studies.validate.exact import expected_value
from pmsim.studies.validate.result import Validation
from pmsim.studies.validate.verdicts import FEW_FOR_A_TEST, Check, Claim, judge_claim

_MOST_WARNINGS = 5
_HOPELESS = 0.05
"""A `system_reliability` below this is not checked, because `first_stop` tests the same distribution far better."""
_SECONDS = 2.0
"""The seconds of work that are shared among the scenarios that give no number of replications."""


def validate(
    scenarios: Scenario | PathLike | Sequence[Scenario | PathLike],
    *,
    expected: Mapping[str, float | str | Callable[..., float]] | None = None,
    formula: Callable[[Scenario], float | Mapping[str, float]] | None = None,
    metric: str | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    tolerance: float = 0.05,
    false_alarm: float = 0.001,
    **options: Unpack[Options],
) -> Validation:
    """Simulate each scenario, and check every metric that a closed form gives for it.

    `expected` adds values of your own, by metric: numbers, or formulas as under `[expected]`. `formula` is checked in
    place of the built-in forms: a function of the scenario that gives the value of `metric`, or a dict of several.
    `vary` repeats it all over a grid of paths. A check that could miss a relative error of `tolerance` is inconclusive.
    """
    for name, value in (("tolerance", tolerance), ("false_alarm", false_alarm)):
        if not 0 < value < 1:
            raise InputError(f"{name}: is {value:g}, but must be a share between 0 and 1, such as 0.01 or 1%.")
    formulas = {name: value for name, value in (expected or {}).items() if _is_formula(value)}
    numbers = {name: value for name, value in (expected or {}).items() if name not in formulas}
    given = [each.with_values({f"expected.{k}": v for k, v in formulas.items()}) for each in as_scenarios(scenarios)]
    refuse_run_settings(vary or ())
    with Runner(given, options, ["validate", vary and list(vary)]) as runner:
        grid = grid_of(vary or {})
        cases = list(_cases(given, grid, options.get("seed"), runner.seed))
        points = {case.name: point for (case, _), point in zip(cases, grid, strict=True)} if len(given) == 1 else {}
        claims = []
        unchecked: dict[str, dict[str, str]] = {}
        for scenario, _ in cases:
            found, reasons = _claims(scenario, numbers, formula, metric)
            claims.append(found)
            if reasons:
                unchecked[scenario.name] = reasons
        work = [(scenario, seed, found) for (scenario, seed), found in zip(cases, claims, strict=True) if found]
        alone = len(work) == 1
        requests = [
            Request((s,), seed, _size(s, runner, len(work)), "plain", alone, alone, rare_below=FEW_FOR_A_TEST)
            for s, seed, _ in work
        ]

        def result(samples: Sequence[Sample | None], notes: Sequence[str] = ()) -> Validation:
            # Bonferroni's correction holds however the checks depend on each other.
            tail = false_alarm / 2 / max(sum(map(len, claims)), 1)
            done = [(*case, sample) for case, sample in zip(work, samples, strict=True) if sample]
            checks = tuple(
                judge_claim(c, s, sample, seed, tail, tolerance) for s, seed, found, sample in done for c in found
            )
            runs = tuple((scenario, sample) for scenario, _, _, sample in done)
            warnings = _warnings(runs, checks)
            notes = (*notes, *runner.notes, *warnings)
            return Validation(checks, unchecked, false_alarm, tolerance, notes, warnings, _runs=runs, _points=points)

        try:
            return result(runner.run(requests))
        except Stopped as stop:
            raise stop.with_result(result(stop.samples, ["Interrupted: this is a partial result."])) from None


def _is_formula(value: object) -> bool:
    with suppress(TypeError, ValueError):
        float(value)  # type: ignore[arg-type]
        return False
    return isinstance(value, str) or callable(value)


def _warnings(runs: Sequence[tuple[Scenario, Sample]], checks: Sequence[Check]) -> tuple[str, ...]:
    """Warnings of the first few rare events that left checks inconclusive, and of tasks that are seldom done."""
    warnings = []
    for scenario, sample in runs:
        fixed = [name for name, value in scenario.expected.items() if not isinstance(value, Written)]
        for check in (each for each in checks if each.scenario == scenario.name and each.source == "your value"):
            warning = f"expected.{check.metric} is a fixed number. It does not follow a change to a variable."
            if check.verdict == "differs" and check.metric in fixed and scenario.variables and warning not in warnings:
                warnings.append(warning)
        metrics = [each.metric for each in checks if each.scenario == scenario.name and each.verdict == "inconclusive"]
        for warning in warnings_of(scenario, sample, 0, metrics):
            warnings.append(f"{scenario.name}: {warning}" if len(runs) > 1 else warning)
    return tuple(warnings[:_MOST_WARNINGS])


def _cases(
    scenarios: list[Scenario], grid: list[dict[str, Any]], seed: int | None, drawn: int
) -> Iterable[tuple[Scenario, int]]:
    for scenario in scenarios:
        own = drawn if seed is not None or scenario.run.seed is None else scenario.run.seed
        for index, point in enumerate(grid):
            label = ", ".join(f"{path.rsplit('.', 1)[-1]} = {value}" for path, value in point.items())
            name = label if len(scenarios) == 1 else f"{scenario.name} ({label})"
            # Each point has its own random numbers, or one unlucky stream would look like a pattern.
            values = {variable_at(scenario, path, with_expected=True) or path: value for path, value in point.items()}
            yield (
                (scenario.with_values({**values, "name": name[:200]}), independent_seed(own, str(index)))
                if point
                else (scenario, own)
            )


def _size(scenario: Scenario, runner: Runner, among: int) -> int:
    if runner.replications_given:
        return runner.replications
    if "replications" in scenario.run.model_fields_set:
        return scenario.run.replications
    fewest = 200 if method_for(scenario).window else scenario.run.replications
    return min(max(runner.affordable(scenario, _SECONDS / among), fewest), 2_000_000)


def _claims(
    scenario: Scenario, expected: Mapping[str, Any], formula: Callable[[Scenario], Any] | None, metric: str | None
) -> tuple[list[Claim], dict[str, str]]:
    """The values to check. If no closed form applies, also the reason for each form."""
    claims = []
    for name, value in {**scenario.expected, **expected}.items():
        source = "your formula" if isinstance(value, Written) else "your value"
        claims.append(
            _users(name, expected_value(scenario, name) if varies(value) else value, source, f"expected.{name}")
        )
    if formula:
        value = formula(scenario)
        values = value if isinstance(value, Mapping) else {metric or main_metric(scenario): value}
        return claims + [_users(name, each, "your formula", "formula") for name, each in values.items()], {}
    exact = exact_values(scenario)
    wanted = (
        [check_metric(metric, "metric")]
        if metric
        else [name for name in exact.values if _informative(name, exact.values, scenario)]
    )
    if not metric and any(claim.source == "your formula" for claim in claims):
        # Other metrics would only make the check of the formula less sharp.
        wanted = [claim.metric for claim in claims]
    claims += [
        Claim(name, exact.values[name], exact.forms[name], exact.accuracy[name])
        for name in wanted
        if name in exact.values
    ]
    complete = (
        metric or ("system_availability" if scenario.system else reported("failures", scenario))
    ) in exact.values
    return claims, {} if complete else exact.reasons or {"any": f"none gives {metric}"}


def _users(metric: str, value: Any, source: str, key: str) -> Claim:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key}: gives {brief(value)} for {metric}, but must give a finite number.")
    # A value typed to six digits is not wrong in its seventh.
    return Claim(check_metric(metric, key), number, source, 5e-6)


def _informative(metric: str, values: Mapping[str, float], scenario: Scenario) -> bool:
    """Whether a value is worth checking. An availability of 1 is not, if nothing takes time."""
    if metric == "length":
        return scenario.run.horizon == "cycle"
    if metric == "system_reliability" and values[metric] < _HOPELESS:
        return False
    return values[metric] > 1e-12 and not (
        METRICS[metric].dimension != "time" and metric in HIGHER_IS_BETTER and values[metric] > 1 - 1e-12
    )
