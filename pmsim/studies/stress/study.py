"""The stress test as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from pmsim.errors import InputError, Interrupted, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.runner.effort import seconds_for
from pmsim.runner.runner import Options, Runner
from pmsim.studies.shared.best import Effort, find_best
from pmsim.studies.shared.footing import MOST_POLICIES, common_metric
from pmsim.studies.shared.judge import Judge, accepted, other_seed, search_size
from pmsim.studies.shared.search import Search
from pmsim.studies.shared.settings import Variable
from pmsim.studies.stress.break_even import break_even
from pmsim.studies.stress.inputs import decisions_of, in_world, inputs_of, with_scales
from pmsim.studies.stress.result import StressTest, World
from pmsim.studies.stress.uncertainty import explore
from pmsim.studies.stress.wrong_models import WRONG_MODELS

_BREAK_EVENS = 4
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
        except KeyboardInterrupt:
            note = "Interrupted: this is a partial result, with the parts that were finished."
            raise Interrupted(
                tester.result and replace(tester.result, partial=True, notes=(note, *tester.notes))
            ) from None
    assert tester.result
    return replace(tester.result, notes=(*tester.notes, *runner.notes))


class _Tester:
    """Builds the result part by part, so that an interrupt keeps the parts that are done."""

    def __init__(self, given: list[Scenario], runner: Runner, *, regret: bool) -> None:
        self.given, self.runner = given, runner
        self.policies = [with_scales(scenario) for scenario in given]
        self.policy, self.metric = self.policies[0], common_metric(given)
        self.inputs = inputs_of(self.policies)
        paths = [each.path for each in self.inputs]
        for path in set(self.policy.stress.break_even) - set(paths):
            raise InputError(f"stress.break_even: '{path}' is not among the inputs. {suggestion(path, paths)}")
        self.decisions: list[Variable] = decisions_of(self.policy) if regret else []
        self.notes = ["The policy has no interval, level or count to re-optimise, so there are no regrets."] * (
            regret and not self.decisions
        )
        size = search_size(self.policy, runner, 0.05)
        self.judge = Judge(runner, (self.metric, "availability"), "auto", size, runner.seed)
        self.small = size if runner.replications_given else max(size // 5, 300)
        self.result: StressTest | None = None

    def _add(self, **parts: Any) -> StressTest:
        assert self.result
        self.result = replace(self.result, **parts)
        return self.result

    def run(self) -> None:
        runner, policy = self.runner, self.policy
        runner.expect(3, 0.15)
        scores = accepted(self.judge.scores([policy])[0])
        base = World("as given", None, scores[self.metric], Estimate.exact(0.0), scores["availability"])
        self.result = StressTest(
            tuple(self.given), self.metric, runner.seed, self.judge.replications, base, tuple(self.inputs)
        )

        moved = {
            (each.path, level): in_world(policy, {each: level})
            for each in self.inputs
            for level in (each.low, each.high)
        }
        worlds = self._compare({key: scenario for key, scenario in moved.items() if scenario != policy})
        ends = [[worlds.get((each.path, level)) for level in (each.low, each.high)] for each in self.inputs]
        tornado = [
            (
                low or replace(base, name=each.path, value=each.value),
                high or replace(base, name=each.path, value=each.value),
            )
            for each, (low, high) in zip(self.inputs, ends, strict=True)
            if low or high
        ]
        tornado.sort(key=lambda pair: -abs(pair[1].objective.mean - pair[0].objective.mean))
        self._add(tornado=tuple(tornado))
        wrong = {(name, None): policy.with_values(change(policy)) for name, change in WRONG_MODELS.items()}
        models = self._compare({key: scenario for key, scenario in wrong.items() if scenario != policy})
        self._add(wrong_models=tuple(models.values()))

        if self.decisions:
            self._add_regrets({**moved, **wrong})
        runner.expect(1, 0.9)
        settings, uptime = policy.stress, base.availability.mean
        target = settings.availability or (max(1 - 1.2 * (1 - uptime), 0.0) if uptime < 1 else None)
        budget = settings.budget or float(f"{1.2 * base.objective.mean:.3g}")
        spread = explore(self.policies, self.inputs, replace(self.judge, replications=self.small), budget, target)
        self.notes += [f"{spread.left_out} of the sampled worlds cannot be run, and were left out."] * bool(
            spread.left_out
        )
        self._add(uncertainty=spread)
        if len(self.policies) > 1:
            runner.expect(5 * _BREAK_EVENS, 1.0)
            by_path = {each.path: each for each in self.inputs}
            paths = settings.break_even or spread.contested[:_BREAK_EVENS]
            found = tuple(break_even(policy, self.policies[1], by_path[path], self.judge) for path in paths)
            self._add(rival=self.policies[1].name, break_evens=found)

    def _compare(self, scenarios: dict[Any, Scenario]) -> dict[Any, World]:
        worlds = {}
        for key, found in zip(
            scenarios, self.judge.contrasts([(s, self.policy) for s in scenarios.values()]), strict=True
        ):
            if isinstance(found, InputError):
                self.notes.append(f"{key[0]}{'' if key[1] is None else f' = {key[1]:g}'} cannot be run. {found}")
            else:
                own = found[self.metric]
                worlds[key] = World(key[0], key[1], own.first, own.difference, found["availability"].first)
        return worlds

    def _add_regrets(self, scenarios: dict[Any, Scenario]) -> None:
        result = self._add()
        seconds = seconds_for(self.policy, self.runner.seed, self.small)
        effort: Effort = "frugal" if seconds > _SLOW_RUN else "local"
        # Without a closed form each regret is a search, which a large fleet cannot afford for every input.
        most = max(int(_REGRET_SECONDS / (2 * seconds * (4 * len(self.decisions) + 6))), _FEWEST_REGRETS)
        chosen = [
            rank < most or not result.base.objective.se or low.name in self.policy.stress.inputs
            for rank, (low, _) in enumerate(result.tornado)
        ]
        if not all(chosen):
            self.notes.append(
                f"Re-optimising is slow here, so only the {most} inputs that matter most have regrets. To add others,"
                " list them under [stress.inputs]."
            )
        self.runner.expect(5 * (2 * sum(chosen) + len(result.wrong_models)) + 20 * len(self.decisions), 0.7)
        base = self._with_regret(result.base, self.policy, {}, "global")
        self._add(base=base)
        start = base.reoptimised or {}
        if len(self.policies) == 1 and base.regret and base.regret.low > 1e-4 * abs(base.objective.mean):
            self.policies.append(self.policy.with_values({**start, "name": "re-optimised"}))

        def regretted(world: World) -> World:
            return self._with_regret(world, scenarios.get((world.name, world.value), self.policy), start, effort)

        pairs = zip(result.tornado, chosen, strict=True)
        self._add(
            tornado=tuple((regretted(low), regretted(high)) if own else (low, high) for (low, high), own in pairs)
        )
        self._add(wrong_models=tuple(map(regretted, result.wrong_models)))

    def _with_regret(self, world: World, scenario: Scenario, start: dict[str, float], effort: Effort) -> World:
        searching = replace(self.judge, metrics=(self.metric,), replications=self.small)
        search = find_best(
            Search(scenario, self.decisions, searching), effort, [tuple(start.values())] if start else []
        )
        best = search.values(search.best)
        fresh = replace(self.judge, seed=other_seed(self.judge.seed, "final"))
        found = accepted(fresh.contrasts([(scenario, scenario.with_values(best))])[0])[self.metric]
        return replace(world, regret=found.difference, reoptimised=best)
