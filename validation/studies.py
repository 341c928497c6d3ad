"""The checks of the studies on the five papers: repair times, the optimiser, and common random numbers."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.results.numbers import number, percent
from validation import many_settings, markdown
from validation.papers import finkelstein

WITHIN = 0.005
_INTERVAL, _COUNT, _TURN = "maintenance.pm.when.interval", "maintenance.pm.when.count", "replacement.when.n"


@dataclass(frozen=True)
class Problem:
    """A paper's example, what to choose in it, and the least cost by that paper's own optimiser."""

    example: str
    vary: dict[str, tuple[float, float]]
    least: float
    start: dict[str, float]
    """A poor policy, so that a search cannot begin at the answer."""


def problems() -> list[Problem]:
    from pmsim.analytic.tsai import Warranty
    from pmsim.analytic.yeh import Lease
    from validation.papers import park_jun, seo_bai

    terms = {"q": 0.1, "per_age_removed": 1e-4, "per_time": 1.5e-4}
    warranty = Warranty(shape=1.9, scale=24255.268, length=30_000, repair_cost=200, pm_cost=10, **terms)
    slow = {"repair_time": pmsim.Exponential(mean=2), "penalty": 200, "time_limit": 2}
    lease = Lease(shape=2, scale=1, length=5, repair_cost=100, pm_cost=100, per_age_removed=50, **slow)  # type: ignore[arg-type]
    overhaul = "maintenance.overhaul.when.interval"
    return [
        Problem(
            "tsai_warranty",
            {_INTERVAL: (1000, 30_000), _COUNT: (0, 10)},
            warranty.optimum().cost,
            {_INTERVAL: 2e4, _COUNT: 1},
        ),
        Problem("yeh_lease", {_INTERVAL: (0.2, 5), _COUNT: (0, 12)}, lease.optimum().cost, {_INTERVAL: 3, _COUNT: 1}),
        Problem(
            "park_jun",
            {_INTERVAL: (0.3, 6), _TURN: (1, 12)},
            park_jun.COSTS.optimum(park_jun.PRIOR).cost,
            {_INTERVAL: 4, _TURN: 1},
        ),
        Problem(
            "seo_bai",
            {overhaul: (5, 80), _TURN: (1, 10)},
            seo_bai.overhauls(replacement_cost=20).optimum().cost,
            {overhaul: 60, _TURN: 1},
        ),
        Problem("finkelstein_life", {_INTERVAL: (20, 300)}, finkelstein.life(0.05).optimum().cost, {_INTERVAL: 30}),
    ]


def optimiser(folder: Path, *, quick: bool) -> tuple[str, bool]:
    """Writes its page, and returns its line of the summary and whether it holds."""
    rows, excesses, times = [], [], []
    for problem in problems()[-2:] if quick else problems():
        scenario = pmsim.example(problem.example).with_values(problem.start)
        began = time.perf_counter()
        found = pmsim.optimize(scenario, problem.vary, method="simulation")
        times.append(time.perf_counter() - began)
        excesses.append(exact_values(scenario.with_values(found.best)).values[found.metric] / problem.least - 1)
        chosen = ", ".join(number(value, 4) for value in found.best.values())
        rows.append(
            [scenario.name, chosen, found.evaluations, number(problem.least), f"{excesses[-1]:.3%}", f"{times[-1]:.1f}"]
        )
    plants, finds_plants = ("Left out of the quick report.", True) if quick else many_settings.plants()
    markdown.page(
        folder / "optimiser.md",
        "# The optimiser, forced to simulate",
        "Each search starts from a poor policy and may not use the closed form. The excess is the exact cost of the"
        f" policy that it chose over the true least cost. The times are wall-clock seconds on {markdown.hardware()}.",
        markdown.table(["Paper", "Interval, count", "Settings tried", "True least cost", "Excess", "Seconds"], rows),
        "## A whole plant",
        "Each type of equipment has a Weibull life and is replaced at an age of its own, and no setting is named. The"
        " excess is by the long-run formula for age replacement, which leaves out the waits for a crew; those are"
        f" short here. It must be under {many_settings.WITHIN:.1%}.",
        plants,
    )
    line = (
        f"[Optimiser](optimiser.md), forced to simulate: within {max(excesses):.2%} of each paper's least cost, in at"
        f" most {max(times):.1f} s."
    )
    return line, finds_plants and max(excesses) < WITHIN


def repair_times(folder: Path, *, quick: bool) -> str:
    blocks, charts = [], []
    for problem in problems():
        scenario = pmsim.example(problem.example)
        study = pmsim.repair_time(scenario, vary=None if quick else problem.vary, replications=500 if quick else 10_000)
        document = study._document()
        blocks += [f"## {scenario.name}", " ".join([*study.notes, study.conclusion])]
        blocks += [markdown.table(table.columns, table.rows) for table in document.tables]
        charts.append(replace(document.charts[0], title=scenario.name))
    opening = (
        "`pmsim repair-time` on each paper's example. An error is the instant-repair answer over the real one, less 1;"
        " ± gives a 95% interval, and * marks the example's own times. None of these examples prices downtime, so"
        " slower repairs make them cheaper. [Seo and Bai's Table 3](seo_bai.md#table-3) is simulated in full."
    )
    markdown.page(
        folder / "repair_times.md",
        "# Where instant repair stops being a fair assumption",
        opening,
        markdown.image(folder, "repair_times", charts),
        *blocks,
    )
    return "[Repair times](repair_times.md): for each paper, how long repairs may take before its formula is 5% off."


def fewer_replications(folder: Path, *, quick: bool) -> str:
    count = 300 if quick else 4000
    pairs = [
        ("transformer", _INTERVAL, 7143),
        ("seo_bai", _TURN, 4),
        ("leased_equipment", "maintenance.service.when.interval", 2920),
    ]
    paired, controlled = [], []
    for name, path, value in [*pairs, ("haul_trucks", _INTERVAL, 800)]:
        scenario = pmsim.example(name)
        compared = pmsim.compare([scenario, scenario.with_values({path: value, "name": "other"})], replications=count)
        paired.append(
            [
                name,
                f"`{path}`: {scenario.value_at(path):g} against {value}",
                number(compared.differences[0].pairing_gain, 2),
            ]
        )
        plain, control = (
            pmsim.run(scenario, replications=count, estimator=each)[compared.metric] for each in ("plain", "control")
        )
        gain = (plain.se / control.se) ** 2
        controlled.append([name, number(gain, 2) if gain < 1e6 else "no error is left"])
    table = {"ages": [0, 6250], "probabilities": [0, 1.5e-6]}
    rare = pmsim.example("transformer").with_values({"failure.major": {"probability": table, "then": "end"}})
    began = time.perf_counter()
    found = pmsim.run(rare, estimator="rare", precision=0.05)
    seconds, chance = time.perf_counter() - began, found["major_failures"]
    markdown.page(
        folder / "fewer_replications.md",
        "# Fewer replications",
        f"A gain is a ratio of variances from {count:,} replications: the factor by which the replications can be cut.",
        "## Common random numbers, in `compare`",
        markdown.table(["Example", "The two policies", "Gain"], paired),
        "## Control variates, `--estimator control`",
        markdown.table(["Example", "Gain in the cost"], controlled),
        "## Rare major failures, `--estimator rare`",
        f"The transformer, with a chance of a major failure that grows with age, has one with probability {chance},"
        f" against the exact {number(exact_values(rare).values['major_failures'], 5)}. Asked for 5%, it took"
        f" {found.replications:,} replications and {seconds:.2f} s, and reached"
        f" {percent(chance.relative_half_width, 2)}."
        f" Plain counting would need about {1.96**2 / 0.05**2 / chance.mean:.1e} replications for 5%.",
    )
    return "[Fewer replications](fewer_replications.md): what pairing, control variates and the rare estimator save."
