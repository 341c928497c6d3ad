"""The audit's page of the validation report."""

from statistics import median

import pmsim
from validation import markdown
from validation.audit import advice, coverage, invariance, long_run
from validation.audit.findings import Findings
from validation.audit.marks import MOST_ERRORS, Coverage, Mark, by_estimator, grouped, is_gross_miss, marks_of


def _intervals(findings: Findings) -> list[str]:
    def row(estimator: str, checks: list[coverage.Check]) -> list[object]:
        strong = Coverage.of([check for check in checks if not check.weak])
        return [
            f"`{estimator}`",
            len({check.scenario for check in checks}),
            f"{strong} (± {2 * strong.se:.1%})" if strong.count else "none",
            Coverage.of([check for check in checks if check.weak]),
            f"{sum(check.warned for check in checks) / len(checks):.0%}",
            sum(check.warned and check.errors > MOST_ERRORS for check in checks),
            sum(map(is_gross_miss, checks)),
            f"± {100 * median(check.relative_width for check in checks):.2g}%",
        ]

    columns = ["Estimator", "Scenarios", "Cover a sharp reference", "Agree with a weak one", "Warned"]
    columns += ["Far off, warned", "Far off, unwarned", "Median width"]
    *first, last = (f"{size:,}" for size in coverage.SHORT_RUNS)
    return [
        "## Intervals",
        markdown.table(columns, (row(*each) for each in by_estimator(findings).items())),
        f"Each estimator runs {', '.join(first)} and {last} replications on seeds of its own, and is judged on the"
        " cost, the failures and the availabilities. A warning does not count as covering. *Far off* is over"
        f" {MOST_ERRORS} standard errors. The width is a share of the true value; for an availability, of the"
        " unavailability.",
        f"The reference is a plain run of {coverage.LONG_RUN:,} replications, or of {coverage.LONGER_RUN:,} for a"
        " rare stop, a rare stock-out or a warning of rare events. For PFDavg it is the plain share of time down."
        " For voting channels the metrics of the"
        " function are exact, from a multi-phase Markov chain. An interval covers a simulated reference if the 95%"
        " interval of their difference holds zero. A reference is *weak* if it still warns, or is more than half as"
        " wide as the intervals that it judges. The mark applies both with and without the weak ones.",
        f"`long_run` runs {', '.join(map(str, long_run.SHORT_RUNS))} replications of each scenario that has a long run,"
        " or twenty times as many renewal cycles. Its reference uses plain runs alone: it is what the same histories"
        " gain between two random horizons of some centuries.",
    ]


def _advice(findings: Findings) -> list[str]:
    def row(command: str, checks: list[advice.Check]) -> list[object]:
        gaps = [check.over_best for check in checks if check.over_best]
        shares = [gap.share for gap in gaps]
        return [
            f"`{command}`",
            len(checks),
            sum(check.over_given.batches > 0 for check in checks),
            f"{0.0 - median(check.over_given.share for check in checks):.1%}",
            f"{median(shares):+.1%}, at most {max(shares):+.1%}" if gaps else "",
            sum(not advice.is_clear_of_limit(gap) for gap in gaps) if gaps else "",
        ]

    columns = ["Study", "Scenarios", "Advises a change", "Median saving", "Median cost over brute force"]
    columns += [f"Too near {advice.NEAR_BEST:.0%} to tell"]
    return [
        "## Advice",
        markdown.table(columns, (row(*each) for each in grouped(findings.studies, lambda c: c.command).items())),
        "The scenario that `--scenario` writes is run beside the given one on fresh, common random numbers, and the"
        " error comes from batch means. It is *dearer* if the difference passes Bonferroni's bound for a"
        f" {advice.FALSE_ALARM:.0%} chance of any false alarm. To save time, each study is given only enough"
        " replications for a standard error of about 0.75% in the cost.",
        "Where up to three tasks are free to change, a grid search tries each from a quarter to four times its given"
        " value, and dropped, with periodic tasks at equal intervals and at multiples. It holds fixed the tasks that"
        " guard a hidden failure with no price. A case that is too near the limit to tell counts by its estimate.",
    ]


def _invariance(findings: Findings) -> list[str]:
    groups = grouped(findings.variants, lambda check: f"{check.subject.capitalize()}, {check.variant}")
    rows = [[name, len(checks), sum(bool(c.changes) for c in checks)] for name, checks in sorted(groups.items())]
    return [
        "## Invariance",
        markdown.table(["Conclusion", "Scenarios", "Changed"], rows),
        f"Each scenario is run for {invariance.REPLICATIONS:,} replications as drawn, with its tables in reverse order,"
        f" and in days for hours. An estimate has changed if it moves by {invariance.NOISE} standard errors. Advice has"
        f" changed if its cost moves by more than {advice.NEAR_BEST:.0%}, beyond noise.",
    ]


def _verdict(marks: list[Mark]) -> str:
    missed = sum(not mark.met for mark in marks)
    return f"pmsim misses {missed} of the {len(marks)} marks" if missed else "pmsim meets every mark"


def page(findings: Findings, command: str) -> list[str]:
    """The blocks of the page."""
    marks = marks_of(findings)
    seconds = ", ".join(f"{seconds:,.0f} s for {part}" for part, seconds in findings.seconds.items())
    return [
        "# Audit on random scenarios",
        f"**{_verdict(marks)}**, on {findings.scenarios} scenarios that were drawn at random.",
        markdown.table(["Mark", "Found", "Met"], ([m.requirement, m.figure, "yes" if m.met else "NO"] for m in marks)),
        *(_intervals(findings) if findings.intervals else []),
        *(_advice(findings) if findings.studies else []),
        *(_invariance(findings) if findings.variants else []),
        "## Scenarios",
        "By layout and feature: " + ", ".join(f"{name} {n}" for name, n in findings.features.most_common()) + ".",
        f"Made by `{command}` with pmsim {pmsim.__version__}, on {markdown.hardware()}. Processor time: {seconds}.",
    ]
