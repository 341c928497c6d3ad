"""Notes on a fit's log, checks and repairs, for fits of one component or of many."""

import numpy as np

from pmsim.errors import InputError
from pmsim.fitting.checks import SIGNIFICANCE_LEVEL, GoodnessOfFit, Heterogeneity
from pmsim.fitting.parameter import Parameter, trend_of
from pmsim.fitting.times_and_costs import FEWEST_FOR_A_DISTRIBUTION, JobFit
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.logs.questions import Guess, Question
from pmsim.phrases import counted
from pmsim.results.numbers import number, percent


def p_text(p_value: float) -> str:
    return "p < 1e-9" if p_value < 1e-9 else f"p = {number(p_value, 2)}"


def require_failures(log: Log) -> None:
    """Refuse a log that has no observed failure."""
    if log.count(FAILURE):
        return
    if log.count(REPLACEMENT):
        raise Question(
            f"{log.source}: has no failures, but {log.count(REPLACEMENT):,} replacements, which were read as planned."
            " If they are the failures, give --code replacement=failure, with the word that the log uses.",
            *(
                Guess("nothing else could be a failure", codes={word: "failure"})
                for word in ("replacement", "replaced")
            ),
        )
    bound = f"; a constant rate would be below {3 / log.exposure:.3g} at 95%" if log.exposure else ""
    raise InputError(
        f"{log.source}: has no failures in {log.exposure:g} of exposure, so no shape can be fitted{bound}. Check the"
        " event codes and the window, or gather more data."
    )


def no_estimate_note(parameters: dict[str, Parameter]) -> list[str]:
    """A note if the likelihood has no maximum within the range searched."""
    name, trend, flat = trend_of(parameters)
    if not trend.on_bound:
        return []
    cause = "every failure comes at the greatest observed age"
    if trend.estimate < flat:
        cause = "the failures crowd at the start of observation"
    return [
        f"No finite estimate exists: the likelihood still rises where the search ends, at {name}"
        f" {number(trend.estimate, 3)}, as it does when {cause}. Do not use these numbers. Add the units that did not"
        " fail, or the time after the last failure."
    ]


def goodness_of_fit_note(test: GoodnessOfFit | None, log: Log) -> list[str]:
    if test is None or test.p_value >= SIGNIFICANCE_LEVEL:
        return []
    ages = f"{number(test.worst_band[0], 3)} to {number(test.worst_band[1], 3)} {log.time_unit}".strip()
    return [
        f"The model does not fit well ({p_text(test.p_value)}): at ages {ages} there were {test.seen:,} failures"
        f" where it expects {number(test.expected, 3)}. Look at the plot, and try another --intensity or --repair, or"
        " --by."
    ]


def heterogeneity_note(test: Heterogeneity | None) -> list[str]:
    if test is None or test.p_value >= SIGNIFICANCE_LEVEL:
        return []
    return [
        f"The units differ more than chance allows ({p_text(test.p_value)}), by about {percent(test.spread, 2)} in"
        f" their rates: '{test.worst_unit}' had {test.seen:,} failures where {number(test.expected, 3)} were"
        " expected. The fit is of an average unit, and its intervals are too narrow."
    ]


def notes_on_log(log: Log, *, depends_on_repairs: bool) -> list[str]:
    """Notes on simultaneous failures, and on unobserved time if the fitted ages depend on past jobs."""
    notes = []
    ties = int(((np.diff(log.times) == 0) & (np.diff(log.units) == 0) & (log.events[1:] == FAILURE)).sum())
    if ties:
        notes.append(
            f"The log has {counted(ties, 'failure')} at the same time as another of the same unit. Each counts, and"
            " they share one repair."
        )
    if log.last_sound is not None:
        count = int(((log.last_sound < log.times) & log.is_observed).sum())
        notes.append(
            f"The log has {counted(count, 'failure')} known only to lie between two inspections. A unit is"
            " taken to stay failed until it is found. The tests and the simulation of the log need exact times."
        )
    depends_on_jobs = depends_on_repairs or log.count(PM) or log.count(REPLACEMENT)
    if depends_on_jobs and not log.is_life_table and (log.starts.any() or len(log.pauses.units)):
        notes.append(
            "Some units start late, or were not observed for a time. Their virtual ages assume that the log also holds"
            " every repair, PM and replacement from the unobserved time."
        )
    return notes


def notes_on_repairs(repairs: JobFit, log: Log) -> list[str]:
    notes, failures = [], log.count(FAILURE)
    if repairs.cost and len(repairs.cost.values) < failures:
        notes.append(
            f"{failures - len(repairs.cost.values):,} of {failures:,} failures have no cost, and count at the mean."
        )
    for what, quantity in (("times", repairs.time), ("costs", repairs.cost)):
        if quantity is None:
            continue
        count, not_positive = len(quantity.values), int((quantity.values <= 0).sum())
        if count < FEWEST_FOR_A_DISTRIBUTION:
            notes.append(f"The repair {what} are too few for a distribution, so their mean is used for every repair.")
        if not_positive:
            cause = "If the log has dates without hours, short repairs are missed."
            if what == "costs":
                cause = "If they were never booked, the cost is too low; leave such cells empty."
            notes.append(
                f"{not_positive:,} of {count:,} repair {what} are 0 or less. They count in the mean, and not in the"
                f" choice of a distribution. {cause}"
            )
    return notes
