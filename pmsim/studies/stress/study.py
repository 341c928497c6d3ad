"""The stress test as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from pmsim.errors import InputError, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.scenario import Scenario
from pmsim.phrases import some_of
from pmsim.report.plain_names import task_name
from pmsim.results.estimates import Estimate
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.simulation.runner.running_time import seconds_for
from pmsim.studies.evaluation.advice import on_fresh_numbers
from pmsim.studies.evaluation.alternatives import advise_among, uncounted_harm
from pmsim.studies.evaluation.comparability import (
    MOST_POLICIES,
    common_metric,
    comparability_warning,
    main_availability,
    unequal_horizon_warning,
)
from pmsim.studies.evaluation.end_of_horizon import renewals_put_off
from pmsim.studies.evaluation.evaluator import Evaluator, raise_if_error, search_replications
from pmsim.studies.evaluation.standard_form import standard_forms
from pmsim.studies.evaluation.unpriced_failures import loosened_tasks, unpriced_failures
from pmsim.studies.search.default_ranges import decisions_of
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import Effort, best_values
from pmsim.studies.search.variables import free_variables
from pmsim.studies.stress.break_even import break_even
from pmsim.studies.stress.inputs import inputs_of, listed_paths
from pmsim.studies.stress.minor_equipment import MOST_DOUBTED, spared_equipment
from pmsim.studies.stress.perturbation import in_world
from pmsim.studies.stress.result import Preference, StressTest, World
from pmsim.studies.stress.targets import targets_of
from pmsim.studies.stress.uncertainty import Uncertainty, explore
from pmsim.studies.stress.wrong_models import wrong_models_for

_BREAK_EVENS = 4
_FEWEST_REPORTED = 400
_ROUNDING = 1e-9
_SLOW_RUN, _REGRET_SECONDS, _FEWEST_REGRETS = 0.05, 200.0, 3


def stress(
    scenarios: Scenario | PathLike | Sequence[Scenario | PathLike], *, regret: bool = True, **options: Unpack[Options]
) -> StressTest:
    """Test the first scenario's policy against wrong inputs and wrong models, as its `[stress]` table refines.

    Further scenarios are rival policies; without any, the rival is the policy re-optimised. `regret=False` leaves out
    all re-optimising, which is most of the work.
    """
    given = as_scenarios(scenarios)
    if len(given) > MOST_POLICIES:
        raise InputError(f"scenarios: there are {len(given)}, but a stress test takes at most {MOST_POLICIES}.")
    with Runner(given, options, ["stress", regret]) as runner:
        tester = _Tester(given, runner, regret=regret)
        try:
            tester.run()
        except KeyboardInterrupt as stop:
            note = "Interrupted: this is a partial result, with the parts that were finished."
            partial = tester.result and replace(tester.finished([note]), partial=True)
            raise Stopped.by(stop).with_result(partial) from None
        return tester.finished([])


_Key = tuple[str, float | None]
"""A world's name and value."""


class _Tester:
    """Builds the result part by part, so that an interrupt keeps the parts that are done."""

    def __init__(self, given: list[Scenario], runner: Runner, *, regret: bool) -> None:
        self.given, self.runner = given, runner
        self.policies = standard_forms(given, listed_paths(given[0]))
        self.policy, self.metric = self.policies[0], common_metric(given)
        self.spared = () if self.policy.stress.only_listed else spared_equipment(self.policy, runner)
        self.inputs = {each.path: each for each in inputs_of(self.policies, self.spared)}
        for path in self.policy.stress.break_even:
            if path not in self.inputs:
                hint = suggestion(path, self.inputs)
                raise InputError(f"stress.break_even: '{path}' is not among the inputs. {hint}")
        decisions = decisions_of(self.policy, self.spared) if regret else []
        self.decisions = free_variables(self.policy, decisions, unpriced_failures(self.policy, self.metric))
        self.barred = _barred_rivals(given, self.metric)
        self.notes = _respelt(given[0], self.policy)
        if regret and not decisions:
            self.notes.append("The policy has no interval, level or count to re-optimise, so there are no regrets.")
        size = search_replications(self.policy, runner, 0.05)
        self.small = size if runner.replications_given else max(size // 5, 300)
        if not (runner.replications_given or runner.resumes_first_release):
            size = max(size, _FEWEST_REPORTED)
        self.availability = main_availability(given)
        evaluator = Evaluator(runner, (self.metric, self.availability), "auto", self.small, runner.seed)
        self.evaluator = replace(evaluator.conditioning(self.policies), replications=size)
        self.scenarios: dict[_Key, Scenario] = {}
        """The policy in each changed world."""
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
        self._move_each_input()
        self._try_wrong_models()
        if self.decisions:
            self._add_regrets()
        self.runner.expect(1, 0.9)
        spread = self._doubt_all_at_once()
        ranked = [policy for policy in self.policies if policy.name not in self.barred]
        if len(ranked) > 1:
            self._add(preference=self._preference(spread))
            self.runner.expect(5 * _BREAK_EVENS, 1.0)
            paths = self.policy.stress.break_even or spread.contested[:_BREAK_EVENS]
            first, rival = ranked[:2]
            flips = tuple(break_even(first, rival, self.inputs[path], self.evaluator) for path in paths)
            self._add(rival=rival.name, break_evens=flips)
        self._advise(spread)

    def _advise(self, spread: Uncertainty) -> None:
        """The candidates are the policies that are more robust than the first, as the user spelt them."""
        result, given = self._add(), self.given[0]
        by_name = {scenario.name: scenario for scenario in self.given}
        if len(self.policies) > len(self.given):
            values = {**(result.base.reoptimised or {}), "name": f"{given.name[:180]}, optimised", "expected": None}
            by_name[self.policies[-1].name] = given.with_values(values)
        ranked = [by_name[name] for name in spread.by_robustness]
        advice = advise_among(given, result.base.objective, ranked[: ranked.index(given)], self.evaluator)
        put_off = renewals_put_off(advice.scenario, self.runner) if self.metric.startswith("cost") else []
        owner = f"{advice.scenario.name}: " if len(self.given) > 1 else ""
        warnings = [*uncounted_harm(ranked, self.metric), *(owner + warning for warning in put_off)]
        self._add(advice=advice, warnings=(*result.warnings, *warnings))

    def _assess_as_given(self) -> None:
        scores, warnings = self.evaluator.assess(self.policy, [self.metric])
        for rival in self.policies[1:]:
            warnings += [f"{rival.name}: {warning}" for warning in self.evaluator.assess(rival, [self.metric])[1]]
        if len(self.given) > 1:
            warnings = [
                *comparability_warning(self.given),
                *unequal_horizon_warning(self.given, self.metric),
                *warnings,
            ]
        warnings += self.barred.values()
        if self.spared:
            warnings.append(
                f"Only the {MOST_DOUBTED} kinds of equipment that cost most were doubted and re-optimised, and not the"
                f" other {len(self.spared)}, so the spread is too narrow. List more under [stress.inputs]."
            )
        self.result = StressTest(
            tuple(self.given),
            self.metric,
            self.runner.seed,
            self.evaluator.replications,
            World("as given", None, scores[self.metric], Estimate.exact(0.0), scores[self.availability]),
            tuple(self.inputs.values()),
            conditioned=self.evaluator.conditioned,
            warnings=tuple(warnings),
        )

    def _move_each_input(self) -> None:
        base = self._add().base
        ends = [(each, level) for each in self.inputs.values() for level in (each.low, each.high)]
        worlds = self._compare({(each.path, level): in_world(self.policy, {each: level}) for each, level in ends})
        tornado = []
        for each in self.inputs.values():
            low, high = worlds.get((each.path, each.low)), worlds.get((each.path, each.high))
            unmoved = replace(base, name=each.path, value=each.value)
            if low or high:
                tornado.append((low or unmoved, high or unmoved))

        def swing(pair: tuple[World, World]) -> float:
            # Rounded, so that the order of equal swings does not hang on the last digit.
            return float(f"{abs(pair[1].objective.mean - pair[0].objective.mean):.9g}")

        self._add(tornado=tuple(sorted(tornado, key=swing, reverse=True)))

    def _try_wrong_models(self) -> None:
        wrong = {
            name: self.policy.with_values(change(self.policy)) for name, change in wrong_models_for(self.policy).items()
        }
        worlds = self._compare({(name, None): scenario for name, scenario in wrong.items()}).values()
        telling = [world for world in worlds if abs(world.change.mean) > _ROUNDING * abs(world.objective.mean)]
        idle = [name for name in wrong if name not in [world.name for world in telling]]
        self._add(wrong_models=tuple(telling), idle_models=tuple(idle))

    def _compare(self, scenarios: dict[_Key, Scenario]) -> dict[_Key, World]:
        """Each of these that differs from the policy as given, against it."""
        changed = {key: scenario for key, scenario in scenarios.items() if scenario != self.policy}
        self.scenarios |= changed
        outcomes = self.evaluator.contrasts([(scenario, self.policy) for scenario in changed.values()])
        worlds = {}
        for (name, value), outcome in zip(changed, outcomes, strict=True):
            if isinstance(outcome, InputError):
                self.notes.append(f"{name if value is None else f'{name} = {value:g}'} cannot be run. {outcome}")
            else:
                pair = outcome[self.metric]
                worlds[name, value] = World(name, value, pair.first, pair.difference, outcome[self.availability].first)
        return worlds

    def _doubt_all_at_once(self) -> Uncertainty:
        base = self._add().base
        targets = targets_of(self.policy, self.metric, base.objective, base.availability)
        evaluator = replace(self.evaluator, replications=self.small)
        spread = explore(self.policies, list(self.inputs.values()), evaluator, targets, self.barred)
        if spread.left_out:
            self.notes.append(f"{spread.left_out} of the sampled worlds cannot be run, and were left out.")
        self._add(uncertainty=spread)
        return spread

    def _preference(self, spread: Uncertainty) -> Preference:
        by_name = {policy.name: policy for policy in self.policies}
        best, second = (by_name[name] for name in spread.by_robustness[:2])
        other = second if best.name == self.policy.name else self.policy
        contrasts = raise_if_error(on_fresh_numbers(self.evaluator).contrasts([(other, best)])[0])
        objective, availability = contrasts[self.metric], contrasts[self.availability]
        objectives, availabilities = (objective.second, objective.first), (availability.second, availability.first)
        return Preference(best, other, objective.difference, objectives, availabilities)

    def _add_regrets(self) -> None:
        result = self._add()
        seconds = seconds_for(self.policy, self.runner.seed, self.small)
        effort: Effort = "frugal" if seconds > _SLOW_RUN else "local"
        chosen = self._inputs_to_regret(seconds)
        self.runner.expect(5 * (2 * len(chosen) + len(result.wrong_models)) + 20 * len(self.decisions), 0.7)
        result = self._add(base=self._with_regret(result.base, {}, "global"))
        start = result.base.reoptimised or {}
        if len(self.policies) == 1 and result.can_be_bettered:
            self.policies.append(self.policy.with_values({**start, "name": "re-optimised"}))

        def regretted(world: World) -> World:
            # The best policy of the worst world is the likeliest to lie far from the present one.
            return self._with_regret(world, start, "global" if world is result.worst_model else effort)

        pairs = [
            (regretted(low), regretted(high)) if low.name in chosen else (low, high) for low, high in result.tornado
        ]
        self._add(tornado=tuple(pairs))
        self._add(wrong_models=tuple(map(regretted, result.wrong_models)))

    def _inputs_to_regret(self, seconds: float) -> set[str]:
        """Without a closed form each regret is a search, which a large fleet cannot afford for every input."""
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

    def _with_regret(self, world: World, start: dict[str, float], effort: Effort) -> World:
        scenario = self.scenarios.get((world.name, world.value), self.policy)
        searching = replace(self.evaluator, metrics=(self.metric,), replications=self.small)
        best = best_values(
            Search(scenario, self.decisions, searching), effort, [tuple(start.values())] if start else []
        )
        fresh = on_fresh_numbers(self.evaluator)
        contrasts = raise_if_error(fresh.contrasts([(scenario, scenario.with_values(best))])[0])
        return replace(world, regret=contrasts[self.metric].difference, reoptimised=best)


def _barred_rivals(scenarios: Sequence[Scenario], metric: str) -> dict[str, str]:
    """By name, a warning for each rival that cannot be advised, whatever it costs."""
    given, *rivals = scenarios
    return {
        rival.name: (
            f"'{rival.name}' is barred from the ranking and the break-evens, because it loosens or drops"
            f" {some_of([task_name(path) for path in tasks])}. A hidden failure can then lie undetected for longer,"
            " and this study puts no price on that."
        )
        for rival in rivals
        if (tasks := loosened_tasks(given, rival, unpriced_failures(given, metric, beside=rival)))
    }


def _respelt(given: Scenario, standard: Scenario) -> list[str]:
    """A note for each intensity whose inputs are those of another kind than the user wrote."""
    return [
        f"{path}.intensity is doubted as the {equal.intensity.to_dict()['kind']} that it equals."
        for (path, mode), equal in zip(given.modes_by_path().items(), standard.modes, strict=True)
        if type(mode.intensity) is not type(equal.intensity)
    ]
