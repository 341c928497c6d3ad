"""Runs a stress test: each input in turn, the wrong models, the regrets, all inputs at once, and the break-evens."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from pmsim.errors import InputError, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.scenario import Scenario
from pmsim.phrases import listed, some_of
from pmsim.report.plain_names import task_name
from pmsim.results.estimates import Estimate
from pmsim.simulation.runner.long_run import fewest_replications
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.simulation.runner.running_time import seconds_for
from pmsim.studies.evaluation.advice import with_fresh_seed
from pmsim.studies.evaluation.alternatives import advise_among, loosened_task_warnings
from pmsim.studies.evaluation.comparability import (
    MOST_POLICIES,
    common_metric,
    comparability_warning,
    main_availability,
    unequal_horizon_warning,
)
from pmsim.studies.evaluation.end_of_horizon import deferred_renewal_warning
from pmsim.studies.evaluation.evaluator import Evaluator, independent_seed, raise_if_error, search_replications
from pmsim.studies.evaluation.standard_form import standard_forms
from pmsim.studies.evaluation.unpriced_failures import loosened_tasks, unpriced_failures
from pmsim.studies.search.default_ranges import stress_variables
from pmsim.studies.search.screening import screening_evaluator
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import Effort, best_values
from pmsim.studies.search.variables import free_variables
from pmsim.studies.stress.break_even import break_even
from pmsim.studies.stress.inputs import inputs_of, listed_paths
from pmsim.studies.stress.minor_equipment import MOST_EQUIPMENT, minor_equipment
from pmsim.studies.stress.perturbation import InputValues, is_scaled_formula, with_inputs
from pmsim.studies.stress.result import Preference, StressCase, StressTest
from pmsim.studies.stress.targets import targets_of
from pmsim.studies.stress.uncertainty import Uncertainty, explore
from pmsim.studies.stress.wrong_models import wrong_models_for

_BREAK_EVENS = 4
_FEWEST_REPORTED = 400
_ROUNDING = 1e-9
_REGRET_SECONDS, _FEWEST_REGRETS = 200.0, 3
_FAR = 0.25
"""A setting has moved far if it has by this share of its range."""
_LOCAL_RUNS, _LOCAL_SECONDS = 25, 20.0
"""A local search takes about this many runs for each setting. If all would take longer than this, they are frugal."""


def stress(
    scenarios: Scenario | PathLike | Sequence[Scenario | PathLike], *, regret: bool = True, **options: Unpack[Options]
) -> StressTest:
    """Test the first scenario's policy against wrong inputs and wrong models. Its `[stress]` table sets the details.

    Further scenarios are alternative policies. Without any, the alternative is the first policy re-optimised.
    `regret=False` leaves out all re-optimising, which is most of the work.
    """
    given = as_scenarios(scenarios)
    if len(given) > MOST_POLICIES:
        raise InputError(f"scenarios: there are {len(given)}, but a stress test takes at most {MOST_POLICIES}.")
    with Runner(given, options, ["stress", regret]) as runner:
        test_run = _StressTestRun(given, runner, regret=regret)
        try:
            test_run.run()
        except KeyboardInterrupt as stop:
            note = "Interrupted: this is a partial result, with the parts that were finished."
            partial = test_run.result and replace(test_run.finished([note]), partial=True)
            raise Stopped.by(stop).with_result(partial) from None
        return test_run.finished([])


_Key = tuple[str, float | None]
"""The name and the value of a case."""


class _StressTestRun:
    """Builds the result part by part, so that an interrupt keeps the parts that are done."""

    def __init__(self, given: list[Scenario], runner: Runner, *, regret: bool) -> None:
        self.given, self.runner = given, runner
        self.policies = standard_forms(given, listed_paths(given[0]))
        self.policy, self.metric = self.policies[0], common_metric(given)
        self.skipped = () if self.policy.stress.only_listed else minor_equipment(self.policy, runner)
        self.inputs = {each.path: each for each in inputs_of(self.policies, self.skipped)}
        for path in self.policy.stress.break_even:
            if path not in self.inputs:
                hint = suggestion(path, self.inputs)
                raise InputError(f"stress.break_even: '{path}' is not among the inputs. {hint}")
        decisions = stress_variables(self.policy, self.skipped) if regret else []
        self.decisions = free_variables(self.policy, decisions, unpriced_failures(self.policy, self.metric))
        self.barred = _barred_alternatives(given, self.metric)
        self.notes = _standard_form_notes(given[0], self.policy)
        if scaled := [path for path in self.inputs if is_scaled_formula(self.policy, path)]:
            self.notes.append(f"A formula is scaled as a whole, so the values of {listed(scaled)} are factors on it.")
        if regret and not decisions:
            self.notes.append("The policy has no interval, level or count to re-optimise, so there are no regrets.")
        size = search_replications(self.policy, runner, 0.05)
        self.small = size if runner.replications_given else max(size // 5, fewest_replications(self.policy, 300))
        if not (runner.replications_given or runner.resumes_first_release):
            size = max(size, fewest_replications(self.policy, _FEWEST_REPORTED))
        self.availability = main_availability(given)
        evaluator = Evaluator(runner, (self.metric, self.availability), "auto", self.small, runner.seed)
        self.evaluator = replace(evaluator.with_conditioning(self.policies), replications=size)
        self.scenarios: dict[_Key, Scenario] = {}
        """The first policy's scenario in each changed case."""
        self.result: StressTest | None = None

    def finished(self, notes: list[str]) -> StressTest:
        result = self._add()
        return replace(result, notes=(*notes, *self.notes, *self.runner.notes, *result.warnings))

    def _add(self, **parts: Any) -> StressTest:
        assert self.result
        self.result = replace(self.result, **parts)
        return self.result

    def run(self) -> None:
        self.runner.expect(3, 0.15)
        self._assess_as_given()
        self._vary_each_input()
        self._try_wrong_models()
        if self.decisions:
            self._add_regrets()
        self.runner.expect(1, 0.9)
        uncertainty = self._vary_all_inputs()
        ranked = [policy for policy in self.policies if policy.name not in self.barred]
        if len(ranked) > 1:
            self._add(preference=self._preference(uncertainty))
            self.runner.expect(5 * _BREAK_EVENS, 1.0)
            paths = self.policy.stress.break_even or uncertainty.contested[:_BREAK_EVENS]
            first, alternative = ranked[:2]
            short = screening_evaluator(replace(self.evaluator, method="simulation"), first)
            screening = short and replace(short, method=self.evaluator.method)
            flips = tuple(
                break_even(first, alternative, self.inputs[path], self.evaluator, self._changed, screening)
                for path in paths
            )
            self._add(rival=alternative.name, break_evens=flips)
        self._advise(uncertainty)

    def _changed(self, policy: Scenario, values: InputValues) -> Scenario:
        """`with_inputs`, but a scenario that has been run is given back itself, so that its run can be recalled."""
        ((each, level),) = values.items()
        if level == each.value and not each.from_prior and (policy is self.policy or len(self.given) == 1):
            return policy
        known = self.scenarios.get((each.path, level)) if policy is self.policy else None
        return known or with_inputs(policy, values)

    def _advise(self, uncertainty: Uncertainty) -> None:
        """Add the advice. Its candidates are the policies more robust than the first, as the user wrote them."""
        result, given = self._add(), self.given[0]
        by_name = {scenario.name: scenario for scenario in self.given}
        if len(self.policies) > len(self.given):
            values = {**(result.base.reoptimised or {}), "name": f"{given.name[:180]}, optimised", "expected": None}
            by_name[self.policies[-1].name] = given.with_values(values)
        ranked = [by_name[name] for name in uncertainty.by_robustness]
        advice = advise_among(given, result.base.objective, ranked[: ranked.index(given)], self.evaluator)
        deferred = deferred_renewal_warning(advice.scenario, self.runner) if self.metric.startswith("cost") else []
        owner = f"{advice.scenario.name}: " if len(self.given) > 1 else ""
        warnings = [*loosened_task_warnings(ranked, self.metric), *(owner + warning for warning in deferred)]
        self._add(advice=advice, warnings=(*result.warnings, *warnings))

    def _assess_as_given(self) -> None:
        scores, warnings = self.evaluator.assess(self.policy, [self.metric])
        for alternative in self.policies[1:]:
            warnings += [
                f"{alternative.name}: {warning}" for warning in self.evaluator.assess(alternative, [self.metric])[1]
            ]
        if len(self.given) > 1:
            warnings = [
                *comparability_warning(self.given),
                *unequal_horizon_warning(self.given, self.metric),
                *warnings,
            ]
        warnings += self.barred.values()
        if self.skipped:
            warnings.append(
                f"Only the {MOST_EQUIPMENT} equipment types that cost most were varied and re-optimised, and not"
                f" the other {len(self.skipped)}, so the spread is too narrow. List more under [stress.inputs]."
            )
        self.result = StressTest(
            tuple(self.given),
            self.metric,
            self.runner.seed,
            self.evaluator.replications,
            StressCase("as given", None, scores[self.metric], Estimate.exact(0.0), scores[self.availability]),
            tuple(self.inputs.values()),
            conditioned=self.evaluator.conditioned,
            warnings=tuple(warnings),
        )

    def _vary_each_input(self) -> None:
        base = self._add().base
        ends = [(each, level) for each in self.inputs.values() for level in (each.low, each.high)]
        cases = self._compare({(each.path, level): with_inputs(self.policy, {each: level}) for each, level in ends})
        tornado = []
        for each in self.inputs.values():
            low, high = cases.get((each.path, each.low)), cases.get((each.path, each.high))
            unmoved = replace(base, name=each.path, value=each.value)
            if low or high:
                tornado.append((low or unmoved, high or unmoved))

        def swing(pair: tuple[StressCase, StressCase]) -> float:
            # Rounded, so that the order of equal swings does not depend on the last digit.
            return float(f"{abs(pair[1].objective.mean - pair[0].objective.mean):.9g}")

        self._add(tornado=tuple(sorted(tornado, key=swing, reverse=True)))

    def _try_wrong_models(self) -> None:
        wrong = {}
        for name, change in wrong_models_for(self.policy).items():
            try:
                wrong[name] = self.policy.with_values(change(self.policy))
            except InputError as error:
                self.notes.append(f"The wrong model '{name}' cannot be run, and may be the worst of all. {error}")
        cases = self._compare({(name, None): scenario for name, scenario in wrong.items()}).values()
        effective = [case for case in cases if abs(case.change.mean) > _ROUNDING * abs(case.objective.mean)]
        idle = [name for name in wrong if name not in [case.name for case in effective]]
        self._add(wrong_models=tuple(effective), idle_models=tuple(idle))

    def _compare(self, scenarios: dict[_Key, Scenario]) -> dict[_Key, StressCase]:
        """Compare each of these scenarios with the policy as given, if it differs from that."""
        changed = {key: scenario for key, scenario in scenarios.items() if scenario != self.policy}
        self.scenarios |= changed
        outcomes = self.evaluator.contrasts([(scenario, self.policy) for scenario in changed.values()])
        cases = {}
        for (name, value), outcome in zip(changed, outcomes, strict=True):
            if isinstance(outcome, InputError):
                self.notes.append(f"{name if value is None else f'{name} = {value:g}'} cannot be run. {outcome}")
            else:
                pair = outcome[self.metric]
                cases[name, value] = StressCase(
                    name, value, pair.first, pair.difference, outcome[self.availability].first
                )
        return cases

    def _vary_all_inputs(self) -> Uncertainty:
        base = self._add().base
        targets = targets_of(self.policy, self.metric, base.objective, base.availability)
        evaluator = replace(self.evaluator, replications=self.small)
        uncertainty = explore(self.policies, list(self.inputs.values()), evaluator, targets, self.barred)
        if uncertainty.left_out:
            self.notes.append(f"{uncertainty.left_out} of the sampled cases cannot be run, and were left out.")
        self._add(uncertainty=uncertainty)
        return uncertainty

    def _preference(self, uncertainty: Uncertainty) -> Preference:
        by_name = {policy.name: policy for policy in self.policies}
        best, second = (by_name[name] for name in uncertainty.by_robustness[:2])
        other = second if best.name == self.policy.name else self.policy
        contrasts = raise_if_error(with_fresh_seed(self.evaluator).contrasts([(other, best)])[0])
        objective, availability = contrasts[self.metric], contrasts[self.availability]
        objectives, availabilities = (objective.second, objective.first), (availability.second, availability.first)
        return Preference(best, other, objective.difference, objectives, availabilities)

    def _add_regrets(self) -> None:
        result = self._add()
        seconds = seconds_for(self.policy, self.runner.seed, self.small)
        chosen = self._inputs_with_regret(seconds)
        runs = _LOCAL_RUNS * len(self.decisions) * (2 * len(chosen) + len(result.wrong_models))
        is_slow = runs * seconds > _LOCAL_SECONDS
        effort: Effort = "frugal" if is_slow else "local"
        # A count and an interval must often move together, which a scan along one at a time would miss.
        thorough: Effort = "scan" if is_slow and not any(each.whole for each in self.decisions) else "global"
        self.runner.expect(5 * (2 * len(chosen) + len(result.wrong_models)) + 20 * len(self.decisions), 0.7)
        result = self._add(base=self._with_regret(result.base, {}, "global"))
        start = result.base.reoptimised or {}
        if len(self.policies) == 1 and result.can_be_bettered:
            self.policies.append(self.policy.with_values({**start, "name": "re-optimised"}))

        def with_regret(case: StressCase) -> StressCase:
            # A new optimum gains only a small share of the change itself, which would be lost in the regret's error.
            if is_slow and case.value is not None and abs(case.change.mean) < 4 * case.objective.se:
                return self._beside(case, start)
            # The best policy of the worst case is the likeliest to lie far from the present one.
            return self._with_regret(case, start, thorough if case is result.worst_model else effort)

        pairs = [
            (with_regret(low), with_regret(high)) if low.name in chosen else (low, high) for low, high in result.tornado
        ]
        self._add(tornado=tuple(pairs))
        self._add(wrong_models=tuple(map(with_regret, result.wrong_models)))

    def _inputs_with_regret(self, seconds: float) -> set[str]:
        """The inputs that get a regret. Each simulated regret takes a search, so a slow scenario gets only a few."""
        result = self._add()
        paths = [low.name for low, _ in result.tornado]
        most = max(int(_REGRET_SECONDS / (2 * seconds * (4 * len(self.decisions) + 6))), _FEWEST_REGRETS)
        chosen = {*paths[:most], *(path for path in paths if path in self.policy.stress.inputs)}
        if not result.base.objective.se or len(chosen) == len(paths):
            return set(paths)
        self.notes.append(
            f"Re-optimising is slow here, so only the {most} inputs that matter most have regrets. To add others, list"
            " them under [stress.inputs]."
        )
        return chosen

    def _with_regret(self, case: StressCase, start: dict[str, float], effort: Effort) -> StressCase:
        scenario = self.scenarios.get((case.name, case.value), self.policy)
        # A frugal search compares only points that lie far apart, for which a third of the replications are enough.
        count = max(self.small // 3, min(self.small, 100)) if effort == "frugal" else self.small
        searching = replace(self.evaluator, metrics=(self.metric,), replications=count)
        if not self.runner.resumes_first_release:
            searching = replace(searching, seed=independent_seed(self.runner.seed, "search"))
        best = best_values(
            Search(scenario, self.decisions, searching), effort, [tuple(start.values())] if start else []
        )
        if effort == "scan" and any(
            abs(each.share(best[each.path]) - each.share(start[each.path])) > _FAR for each in self.decisions
        ):
            # A best policy that lies so far off may lie in another valley altogether.
            search = Search(scenario, self.decisions, searching)
            best = best_values(search, "global", [tuple(start.values()), tuple(best.values())])
        return self._beside(case, best)

    def _beside(self, case: StressCase, best: dict[str, float]) -> StressCase:
        """The case with its regret against these settings, on random numbers that no search has used."""
        scenario = self.scenarios.get((case.name, case.value), self.policy)
        evaluator = with_fresh_seed(self.evaluator) if self.runner.resumes_first_release else self.evaluator
        contrasts = raise_if_error(evaluator.contrasts([(scenario, scenario.with_values(best))])[0])
        return replace(case, regret=contrasts[self.metric].difference, reoptimised=best)


def _barred_alternatives(scenarios: Sequence[Scenario], metric: str) -> dict[str, str]:
    """A warning for each alternative that loosens a held task and so cannot be advised, by name."""
    given, *alternatives = scenarios
    return {
        alternative.name: (
            f"'{alternative.name}' is barred from the ranking and the break-evens, because it loosens or drops"
            f" {some_of([task_name(path) for path in tasks])}. A hidden failure can then lie undetected for longer,"
            " and this study puts no price on that."
        )
        for alternative in alternatives
        if (tasks := loosened_tasks(given, alternative, unpriced_failures(given, metric, beside=alternative)))
    }


def _standard_form_notes(given: Scenario, standard: Scenario) -> list[str]:
    """A note for each intensity whose standard form is of another kind than the user wrote."""
    return [
        f"{path}.intensity is varied as the {equal.intensity.to_dict()['kind']} that it equals."
        for (path, mode), equal in zip(given.modes_by_path().items(), standard.modes, strict=True)
        if type(mode.intensity) is not type(equal.intensity)
    ]
