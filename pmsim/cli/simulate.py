"""The commands that simulate. The library loads on first use, so that help stays quick."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import pmsim
from pmsim.cli import flags
from pmsim.cli.invocation import Invocation, load
from pmsim.cli.streams import print_message
from pmsim.errors import InputError

Advised = Annotated[
    Path | None,
    Option("--scenario", "--output", metavar="FILE", help="Write the advised scenario."),
]


def _advising_invocation(
    inputs: list[Path], scenario_file: Path | None, simulation: flags.Simulation, outputs: flags.Outputs
) -> Invocation:
    """A command that can also write the scenario that it advises."""
    invocation = Invocation(inputs, outputs, [simulation.checkpoint, scenario_file])
    if scenario_file:
        invocation.also_write(lambda result: result.save(scenario_file))
    return invocation


@flags.with_shared
def run(
    scenario: flags.ScenarioFile,
    changes: flags.Set = None,
    precision: Annotated[
        str | None,
        Option(metavar="SHARE", help="Run until the interval is this narrow, such as 0.5%. --replications is the cap."),
    ] = None,
    metric: flags.Metric = None,
    estimator: Annotated[
        str,
        Option(
            metavar="plain|control|conditional|rare",
            help="control uses control variates. conditional counts rare events at their expectation, and rare does so"
            " for the number of major failures only.",
        ),
    ] = "plain",
    period: Annotated[
        float | None, Option(metavar="TIME", help="Also give each period of this length, such as 8760 for a year.")
    ] = None,
    trace: Annotated[
        int | None, Option(metavar="N", help="Give the event log of replication N, counted from 0.")
    ] = None,
    log_file: Annotated[Path | None, Option("--log", metavar="FILE", help="Write a simulated failure log.")] = None,
    samples: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write each replication's own totals, a row for each.")
    ] = None,
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Simulate a scenario, and give every metric with its error."""
    invocation = Invocation([scenario], outputs, [simulation.checkpoint, log_file, samples])
    loaded = load(scenario, changes)
    if trace is not None:
        if log_file or samples or precision or period is not None:
            raise InputError(
                "--trace replays one replication, so it cannot go with --log, --samples, --period or --precision."
                " Run them separately."
            )
        engine: Any = simulation.engine
        if simulation.seed is None and loaded.run.seed is None:
            print_message("Note: without a seed, this is not a replication of any earlier run. Give that run's --seed.")
        invocation.protect_weather(loaded)
        invocation.deliver(pmsim.trace(loaded, trace, seed=simulation.seed, engine=engine))
        return
    if log_file:

        def write_log(result: pmsim.RunResult) -> None:
            written = result.write_log(log_file)
            if written < result.replications:
                print_message(f"Note: {log_file} holds the first {written:,} replications.")

        invocation.also_write(write_log)
    share = None if precision is None else flags.number(precision, "--precision")
    if str(samples) == "-":
        raise InputError("--samples: is -, but needs the name of a file.")
    settings = {"precision": share, "metric": metric, "estimator": estimator, "period": period}
    invocation.study(simulation, pmsim.run, loaded, **settings, samples=samples or False)


@flags.with_shared
def validate(
    scenarios: flags.ScenarioFiles,
    changes: flags.Set = None,
    expect: Annotated[
        list[str] | None, Option(metavar="METRIC=VALUE", help="A value or a formula of your own to check; repeatable.")
    ] = None,
    formula: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="Check this function of the scenario. The file is run.")
    ] = None,
    vary: flags.Grids = None,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="Check only this metric; also the one that --formula gives.")
    ] = None,
    tolerance: Annotated[
        str, Option(metavar="SHARE", help="A check that could miss an error this large is inconclusive.")
    ] = "5%",
    false_alarm: Annotated[
        str, Option(metavar="SHARE", help="The chance that any correct value is said to differ.")
    ] = "0.1%",
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Check closed forms, built in or your own, against simulation. Exits with 1 if one differs."""
    invocation = Invocation(
        [*scenarios, Path(formula.rpartition(":")[0]) if formula else None], outputs, [simulation.checkpoint]
    )
    from pmsim.io.formulas import load_formula

    loaded = [load(path, changes) for path in scenarios]
    result = invocation.study(
        simulation,
        pmsim.validate,
        loaded,
        expected={
            name: flags.number(text, "--expect") if text.endswith("%") else text
            for name, text in flags.pairs(expect, "--expect", "cost=30.44").items()
        },
        formula=load_formula(formula) if formula else None,
        vary=flags.grids(vary, loaded[0]),
        metric=metric,
        tolerance=flags.number(tolerance, "--tolerance"),
        false_alarm=flags.number(false_alarm, "--false-alarm"),
    )
    if not result.passed:
        raise typer.Exit(1)


@flags.with_shared
def sweep(
    scenario: flags.ScenarioFile,
    vary: flags.Grids = None,
    changes: flags.Set = None,
    metric: flags.Metric = None,
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Simulate a scenario over a grid of one or two values."""
    invocation = Invocation([scenario], outputs, [simulation.checkpoint])
    loaded = load(scenario, changes)
    invocation.study(simulation, pmsim.sweep, loaded, flags.grids(vary, loaded), metric=metric)


@flags.with_shared
def repair_time(
    scenario: flags.ScenarioFile,
    changes: flags.Set = None,
    tolerance: Annotated[str, Option(metavar="SHARE", help="The largest acceptable error.")] = "5%",
    scales: Annotated[
        str | None, Option(metavar="LIST", help="Factors for the times, such as 0.5,1,2. By default chosen for you.")
    ] = None,
    vary: flags.Ranges = None,
    metric: flags.Metric = None,
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Find when assuming instant repair starts to mislead.

    With --vary, also find how far the best policy moves.
    """
    invocation = Invocation([scenario], outputs, [simulation.checkpoint])
    factors = None if scales is None else [flags.number(text, "--scales") for text in scales.split(",")]
    share = flags.number(tolerance, "--tolerance")
    settings = {"tolerance": share, "scales": factors, "vary": flags.ranges(vary), "metric": metric}
    invocation.study(simulation, pmsim.repair_time, load(scenario, changes), **settings)


@flags.with_shared
def optimize(
    scenario: flags.ScenarioFile,
    vary: flags.Settings = None,
    changes: flags.Set = None,
    metric: Annotated[
        str | None,
        Option(
            "--metric", "--objective", metavar="NAME", help="cost, cost_rate, cvar, availability or another metric."
        ),
    ] = None,
    constraint: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Such as 'availability>=0.95', in quotes; repeatable.")
    ] = None,
    method: Annotated[
        str, Option(metavar="auto|exact|simulation", help="auto uses a closed form where there is one.")
    ] = "auto",
    scenario_file: Advised = None,
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Find the best intervals, or any other settings."""
    invocation = _advising_invocation([scenario], scenario_file, simulation, outputs)
    invocation.study(
        simulation,
        pmsim.optimize,
        load(scenario, changes),
        flags.settings(vary),
        metric=metric,
        constraints=constraint or (),
        method=method,
    )


@flags.with_shared
def compare(
    scenarios: flags.ScenarioFiles,
    changes: flags.Set = None,
    metric: flags.Metric = None,
    scenario_file: Advised = None,
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Rank policies on common random numbers.

    The first scenario is the policy as given, which is kept unless another is clearly better.
    """
    invocation = _advising_invocation(scenarios, scenario_file, simulation, outputs)
    invocation.study(simulation, pmsim.compare, [load(path, changes) for path in scenarios], metric=metric)


@flags.with_shared
def stress(
    scenarios: flags.ScenarioFiles,
    changes: flags.Set = None,
    regret: Annotated[bool, Option(help="Re-optimise for each change of inputs. This is most of the work.")] = True,
    scenario_file: Advised = None,
    *,
    simulation: flags.Simulation,
    outputs: flags.Outputs,
) -> None:
    """Test a policy against wrong inputs and wrong models.

    The first scenario is the one tested, and any others are alternatives to it.
    """
    invocation = _advising_invocation(scenarios, scenario_file, simulation, outputs)
    invocation.study(simulation, pmsim.stress, [load(path, changes) for path in scenarios], regret=regret)
