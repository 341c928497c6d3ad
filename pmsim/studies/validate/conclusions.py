"""The answer of `validate`, in words."""

from __future__ import annotations

import math
from collections import Counter

from pmsim.results.estimates import Estimate
from pmsim.results.numbers import counted, number, percent, with_interval
from pmsim.studies.shared.footing import main_metric
from pmsim.studies.validate.result import Validation
from pmsim.studies.validate.verdicts import Check

_MOST_NAMED = 5


def estimate_of(check: Check) -> Estimate:
    return Estimate(check.mean, check.se, check.low, check.high)


def leading_checks(result: Validation) -> list[Check]:
    """For each run, the check that matters most: the user's own, else that of the main metric."""
    found = []
    for scenario, _ in result._runs:
        own = [check for check in result.checks if check.scenario == scenario.name]
        found.append(
            max(own, key=lambda check: (check.source.startswith("your"), check.metric == main_metric(scenario)))
        )
    return found


def conclusion(result: Validation, several: bool) -> list[str]:
    checks = result.checks
    if not checks:
        return [
            "No closed form applies, so nothing was checked. Give a value of your own to check with --expect"
            " METRIC=VALUE."
        ]
    verdicts = Counter(check.verdict for check in checks)
    if verdicts["differs"]:
        sentences = [
            f"Verdict: {verdicts['differs']} of {counted(len(checks), 'value')}"
            f" differ{'s' * (verdicts['differs'] == 1)} from the simulation."
        ]
    elif not verdicts["agrees"]:
        sentences = ["Verdict: inconclusive. The run is too short to tell."]
    else:
        reach = max(check.detectable for check in checks if check.verdict == "agrees")
        share = "all" if not verdicts["inconclusive"] else f"{verdicts['agrees']} of"
        caught = f"an error of {percent(reach, 2)}" if reach > 1e-7 else "any error"
        sentences = [
            "Verdict: the simulation agrees with"
            f" {f'{share} {len(checks)} values' if len(checks) > 1 else 'the value'}, and would have caught {caught}."
        ]
    named = [check for check in checks if check.verdict == "differs"][:_MOST_NAMED] or (
        [] if several else leading_checks(result)
    )
    for check in named:
        exact = f"{'your' if check.source.startswith('your') else 'the exact'} {number(check.exact)}"
        where = f"{check.scenario}: " * several
        sentences.append(
            f"{where}{'The s' if not several else 's'}imulated {check.metric} is {with_interval(estimate_of(check))},"
            f" against {exact}."
        )
    if verdicts["inconclusive"]:
        worst = max(check.detectable / result.tolerance for check in checks if check.verdict == "inconclusive")
        more = f"about {number(math.ceil(1.2 * worst**2), 2)} times the" if worst < 1e3 else "many more"
        sentences.append(
            f"{counted(verdicts['inconclusive'], 'check')} could miss an error of {percent(result.tolerance)}; run"
            f" {more} replications."
        )
    if result.unchecked and several:
        sentences.append(f"No closed form fully covers {', '.join(result.unchecked)}.")
    return [*sentences, f"The chance of any false alarm here is at most {percent(result.false_alarm)}."]
