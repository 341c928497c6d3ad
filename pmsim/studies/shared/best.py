"""Running a search, on a closed form if there is one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.studies.shared.judge import NoClosedForm, accepted
from pmsim.studies.shared.search import Search, Setting
from pmsim.studies.shared.settings import Variable, refuse_run_settings

MOST_VARIABLES = 8


def variables_of(scenario: Scenario, vary: Mapping[str, Iterable[float]]) -> list[Variable]:
    if not 1 <= len(vary) <= MOST_VARIABLES:
        raise InputError(f"vary: has {len(vary)} paths, but a search takes from 1 to {MOST_VARIABLES}.")
    refuse_run_settings(vary)
    return [Variable.of(scenario, path, bounds) for path, bounds in vary.items()]


Effort = Literal["global", "local", "frugal"]
"""How hard to search by simulation. A closed form is always searched globally."""


def find_best(search: Search, effort: Effort = "global", hints: Sequence[Setting] = ()) -> Search:
    """Run a search, on the closed form if its judge allows that and every setting has one. Returns the one that ran."""
    if search.judge.method != "simulation":
        try:
            return _searched(search.with_judge(method="exact"), effort, hints)
        except NoClosedForm as reason:
            if search.judge.method == "exact":
                raise InputError(f"method: is 'exact', but {reason}. Use 'auto' or 'simulation'.") from None
    return _searched(search.with_judge(method="simulation"), effort, hints)


def _searched(search: Search, effort: Effort, hints: Sequence[Setting]) -> Search:
    starts = [search.own_setting()]
    if effort == "global" or search.exact:
        rough = (
            search
            if search.exact
            else search.with_judge(
                replications=max(search.judge.replications // 4, min(search.judge.replications, 300))
            )
        )
        rough.explore()
        starts = sorted(rough.losses, key=rough.losses.__getitem__)[: 2 + 2 * len(search.variables)]
    search.try_all([*starts, *hints])
    (search.nudge if effort == "frugal" and not search.exact else search.refine)(search.best)
    if effort == "global" and len(search.variables) > 2:
        search.refine_elsewhere()
    accepted(search.seen[search.best])
    return search
