"""Writes the sentences of a validation."""

from __future__ import annotations

from pmsim.phrases import counted, listed
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import number, percent, with_interval
from pmsim.studies.evaluation.comparability import main_metric
from pmsim.studies.validate.over_a_range import how_far_off, range_sentence, series_of
from pmsim.studies.validate.result import Validation
from pmsim.studies.validate.verdicts import Check, Verdict

_MOST_NAMED = 5


def estimate_of(check: Check) -> Estimate:
    return Estimate(check.mean, check.se, check.low, check.high)


def leading_checks(result: Validation) -> list[Check]:
    """For each run, the check that matters most: the user's own, else that of the main metric."""
    found = []
    for scenario, _ in result._runs:
        own = [check for check in result.checks if check.scenario == scenario.name]
        found.append(max(own, key=lambda check: (check.is_users, check.metric == main_metric(scenario))))
    return found


def conclusion(result: Validation) -> list[str]:
    if not result.checks:
        return [
            "No closed form applies, so nothing was checked. Give a value of your own to check with --expect"
            " METRIC=VALUE."
        ]
    several = covers_several(result)
    named = _with_verdict(result, "differs")[:_MOST_NAMED]
    if not named and not several:
        named = leading_checks(result)
    ranges = [range_sentence(series) for series in series_of(result) if series.differs][:_MOST_NAMED]
    sentences = [_verdict(result), *(ranges or (_against(check, several) for check in named))]
    inconclusive = _with_verdict(result, "inconclusive")
    if inconclusive:
        # A fifth more allows for the error of this run's own spread.
        needed = 1.2 * max(check.replications_needed for check in inconclusive)
        more = f"about {number(needed, 2)}" if needed < 1e10 else "many more"
        sentences.append(
            f"{counted(len(inconclusive), 'check')} could miss an error of {percent(result.tolerance)}; run"
            f" {more} replications."
        )
    sentences += result.warnings
    uncovered = result.unchecked.keys() - {check.scenario for check in result.checks if check.is_users}
    if uncovered and several:
        sentences.append(f"No closed form fully covers {', '.join(n for n in result.unchecked if n in uncovered)}.")
    return [*sentences, f"The chance of any false alarm here is at most {percent(result.false_alarm)}."]


def covers_several(result: Validation) -> bool:
    """Whether there is more than one scenario, so that each check must name its own."""
    return len({check.scenario for check in result.checks} | result.unchecked.keys()) > 1


def _with_verdict(result: Validation, verdict: Verdict) -> list[Check]:
    return [check for check in result.checks if check.verdict == verdict]


def _verdict(result: Validation) -> str:
    values = counted(len(result.checks), "value")
    differing, agreeing = _with_verdict(result, "differs"), _with_verdict(result, "agrees")
    if differing:
        verb = "differs" if len(differing) == 1 else "differ"
        return f"Verdict: {len(differing)} of {values} {verb} from the simulation."
    if not agreeing:
        return "Verdict: inconclusive. The run is too short to tell."
    reach = max(check.detectable for check in agreeing)
    caught = f"would have caught an error of {percent(reach, 2)}" if reach > 1e-7 else "would have caught any error"
    inconclusive = _with_verdict(result, "inconclusive")
    if inconclusive:
        metrics = listed(list(dict.fromkeys(check.metric for check in inconclusive)))
        return (
            f"Verdict: inconclusive for {len(inconclusive)} of {values} ({metrics}). The simulation agrees with the"
            f" rest, where it {caught}."
        )
    return f"Verdict: the simulation agrees with {f'all {values}' if len(agreeing) > 1 else 'the value'}, and {caught}."


def _against(check: Check, several: bool) -> str:
    opening = f"{check.scenario}: simulated" if several else "The simulated"
    claimed = f"{'your' if check.is_users else 'the exact'} {number(check.exact)}"
    gap = f", which is {how_far_off([check])}" if check.verdict == "differs" else ""
    return f"{opening} {check.metric} is {with_interval(estimate_of(check))}, against {claimed}{gap}."
