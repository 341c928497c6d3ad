"""Warnings about a run: undersampled rare events, tasks that are mostly superseded, and too few replications."""

from collections.abc import Iterable

from pmsim.model.policy.jobs import task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.phrases import counted
from pmsim.results.cross_check import Disagreement
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import METRICS
from pmsim.results.numbers import number, percent, with_interval
from pmsim.results.rare_events import WARN_BELOW, RareEvent
from pmsim.results.sample import Sample
from pmsim.results.scenario_estimates import ScenarioEstimates
from pmsim.studies.evaluation.comparability import CVAR

_FEW_REPLICATIONS = 30
_MOST_NAMED, _MOST_LISTED = 3, 8
_MOST_REPLICATIONS = 1e10
_ALLOWED_FOR = "The interval allows for that, but the estimate is rough."


def undersampling_warnings(estimates: ScenarioEstimates, metrics: Iterable[str]) -> list[str]:
    """A warning for each estimate that failed its cross-check, and each event too rare for one of the metrics."""
    sentences: dict[str, str] = {}
    for metric in metrics:
        name = "cost" if metric == CVAR else metric
        if drift := estimates.drift(name):
            sentences["drift"] = (
                f"The run has not settled: {name} is {number(abs(drift), 2)} {'higher' if drift > 0 else 'lower'} in"
                " the second half of the window than in the first. The interval is widened by that much, which may be"
                " too little. Give a longer run.warm_up, and check that the scenario has a long run."
            )
        if estimates.rests_on_few(name):
            sentences[name] = heavy_tail_text(name)
        for event in estimates.undersampled(name):
            sentences.setdefault(event.path, _rare_event_text(event, name))
    named = list(sentences.values())[:_MOST_NAMED]
    if len(sentences) > _MOST_NAMED:
        others = list(sentences)[_MOST_NAMED:]
        more = f" and {len(others) - _MOST_LISTED} more" if len(others) > _MOST_LISTED else ""
        named.append(f"Also seen too seldom: {', '.join(others[:_MOST_LISTED])}{more}.")
    return [*map(_disagreement_text, estimates.disagreements), *named]


def heavy_tail_text(metric: str) -> str:
    return (
        f"{metric} rests on a few very short cycles, so its interval is not to be trusted, and its mean may be"
        " infinite. cost_rate is not affected."
    )


def _disagreement_text(found: Disagreement) -> str:
    return (
        f"For {found.metric}, {found.method} gave {with_interval(found.sharper)}, and the plain mean of the same"
        f" replications {with_interval(found.plain)}. That is further apart than chance allows, so the plain estimates"
        " are given."
    )


def _rare_event_text(event: RareEvent, metric: str) -> str:
    opening = f"Too few replications for {metric}"
    if not event.is_counted:
        return f"{opening}: {_subject(event)} is too rare to be seen well. {_ALLOWED_FOR}"
    seen = f"{_subject(event)} was seen {counted(event.seen, 'time')}"
    if event.expected is not None:
        seen += f", where {'roughly ' if event.is_rough else ''}{number(event.expected, 2)} were expected"
    cost = event.impact("cost").mean
    if METRICS[metric].dimension == "money" and cost:
        seen += f"; each costs {'about' if event.expected or event.is_rough else 'up to'} {number(cost, 3)}"
    how_many = "about" if event.expected or event.seen else "at least"
    remedy = f"Seeing it {WARN_BELOW} times takes {how_many} {number(event.replications_needed, 2)} replications."
    if event.replications_needed > _MOST_REPLICATIONS:
        remedy = "No practical run would see it."
    return f"{opening}: {seen}. {_ALLOWED_FOR} {remedy}"


def _subject(event: RareEvent) -> str:
    if event.path == "system.overlap":
        return "a loss by several units being down at once"
    if event.path.endswith(".cost"):
        return f"the highest value of {event.path}"
    if event.lengths is None:
        return event.path
    shortest, longest = (number(length, 2) for length in event.lengths)
    return f"an outage of the system that lasts {shortest} to {longest} units of time"


def superseded_counts(scenario: Scenario, estimates: ScenarioEstimates) -> dict[str, Estimate]:
    """How often each task fell due and was superseded by another, by the task's path."""
    turns = estimates.family("superseded", "count")
    for prefix, section in sections_of(scenario).items():
        if len(section.tasks) == 1:
            path = task_path(section.tasks[0])
            turns[prefix + path] = Estimate.exact(0.0)
    # A task that was never superseded most likely never coincides with another, so its count gets no upper bound.
    return {path: lost if lost.mean else Estimate.exact(0.0) for path, lost in turns.items()}


def superseded_task_warnings(scenario: Scenario, estimates: ScenarioEstimates) -> list[str]:
    """A warning for each task that is superseded more often than it is done."""
    done, sentences = estimates.family("count", "count"), []
    for path, lost in superseded_counts(scenario, estimates).items():
        if lost.mean > done[path].mean:
            share = percent(lost.mean / (lost.mean + done[path].mean))
            sentences.append(
                f"{path} is superseded {share} of the times that it falls due, by tasks that fall due with it. If it"
                " should be done then too, give those tasks their own triggers and supersedes = []."
            )
    return sentences


def warnings_of(scenario: Scenario, sample: Sample, position: int, metrics: Iterable[str]) -> list[str]:
    """The warnings for a conclusion that rests on these metrics of the scenario at this position of a sample."""
    estimates = sample.estimates(position)
    return [*undersampling_warnings(estimates, metrics), *superseded_task_warnings(scenario, estimates)]


def few_replications_warning(sample: Sample) -> list[str]:
    if sample.count >= _FEW_REPLICATIONS:
        return []
    return ["With so few replications the standard errors are themselves uncertain. One replication gives none."]
