"""The command that fits a failure log."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pmsim
from pmsim.cli import flags
from pmsim.cli.invocation import Invocation, file_or_example, load
from pmsim.cli.streams import print_message
from pmsim.errors import InputError
from pmsim.phrases import setting

_EFFECTS = "minimal|perfect|kijima1|kijima2|ara"


def _option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text)


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="CSV, TSV or Excel, with columns such as unit,time,event.")],
    by: Annotated[str | None, _option("TITLE", "Fit each component that this column names, and rank them.")] = None,
    repair: Annotated[
        str | None,
        _option(
            f"{_EFFECTS}|best",
            "What a repair does: minimal by default; best is perfect where that fits clearly better.",
        ),
    ] = None,
    pm: Annotated[str, Option(metavar=_EFFECTS, help="What a PM does.")] = "perfect",
    memory: Annotated[int | None, _option("M", "The memory of ara, in intervals between jobs; 2 by default.")] = None,
    intensity: Annotated[str, Option(metavar="power_law|log_linear", help="The family to fit.")] = "power_law",
    prior: Annotated[
        Path | None, Option(metavar="SCENARIO", help="Update this scenario's prior, as Park and Jun do.")
    ] = None,
    unit_column: Annotated[str | None, _option("TITLE", "The column of units; none for a log of one unit.")] = None,
    time_column: Annotated[
        str | None, _option("TITLE", "The column of running times or dates; Date+Time joins two.")
    ] = None,
    event_column: Annotated[
        str | None, _option("TITLE", "The column of events; none if every row is a failure.")
    ] = None,
    code: Annotated[
        list[str] | None,
        _option("CODE=EVENT", "Read a code as failure, failed_by, pm, replacement, start, end or ignore; repeatable."),
    ] = None,
    layout: Annotated[
        str | None,
        _option(
            "long|life|rows|columns",
            "long (default): a row per event. life: a row per item. rows, columns: a row or a column per unit.",
        ),
    ] = None,
    count_column: Annotated[str | None, _option("TITLE", "How many failures or items a row stands for.")] = None,
    entry_column: Annotated[str | None, _option("TITLE", "The age at the start of observation.")] = None,
    new_column: Annotated[str | None, _option("TITLE", "The date when the unit was new.")] = None,
    end_column: Annotated[str | None, _option("TITLE", "When observation ended.")] = None,
    finish_column: Annotated[str | None, _option("TITLE", "When the job was finished.")] = None,
    duration_column: Annotated[str | None, _option("TITLE", "How long the job took.")] = None,
    duration_unit: Annotated[
        str | None, _option("UNIT", "The durations' unit of time, if their title does not name it.")
    ] = None,
    cost_column: Annotated[str | None, _option("TITLE", "What the job cost.")] = None,
    since_column: Annotated[str | None, _option("TITLE", "When a failed item was last seen sound.")] = None,
    level_column: Annotated[str | None, _option("TITLE", "Readings of wear, to fit a degradation process.")] = None,
    limit: Annotated[float | None, _option("LEVEL", "The reading at which a unit has failed.")] = None,
    degradation: Annotated[
        str | None, _option("gamma|wiener|best", "The process of wear; by default the better by AIC.")
    ] = None,
    units: Annotated[str | None, _option("SHEET|FILE", "The asset register, to count units that never failed.")] = None,
    where: Annotated[
        list[str] | None, _option("TITLE=VALUE", "Read only the rows with this value; repeatable.")
    ] = None,
    skip_bad_rows: Annotated[bool, _option("", "Leave out the rows that cannot be read.", "--skip-bad-rows")] = False,
    fill_down: Annotated[bool, _option("", "A blank unit is the one above it.", "--fill-down")] = False,
    start: Annotated[
        str | None, _option("TIME|first", "When observation started; first means at each unit's first row.")
    ] = None,
    end: Annotated[
        str | None, _option("TIME|last", "When observation ended; last means at each unit's last row.")
    ] = None,
    gaps: Annotated[bool, _option("", "Times are between events, not running times.", "--gaps")] = False,
    component: Annotated[str | None, _option("NAME", "Use only the rows of this component.")] = None,
    component_column: Annotated[
        str | None, _option("TITLE", "The column of components, if several columns hold that name.")
    ] = None,
    blank_component: Annotated[
        str | None, _option("ignore|count", "What to do with a failure that names no component.")
    ] = None,
    pm_log: Annotated[Path | None, _option("FILE", "A second file, whose rows are PMs.")] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "For dates: s, min, h, d (default), w, month or y. Otherwise only a label.")
    ] = None,
    date_order: Annotated[str | None, _option("dmy|mdy", "Whether the day or the month comes first.")] = None,
    decimal: Annotated[str | None, _option(".|,", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1251, if the one detected is wrong.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook; A+B joins two.")] = None,
    repair_cost: Annotated[
        float | None, _option("COST", "With --pm-cost, gives the best PM interval and its uncertainty.")
    ] = None,
    pm_cost: Annotated[float | None, _option("COST", "The cost of one PM.")] = None,
    horizon: Annotated[
        float | None, _option("TIME", "The scenario's horizon; by default the longest running time in the log.")
    ] = None,
    base: Annotated[Path | None, _option("SCENARIO", "Take everything but the estimates from this scenario.")] = None,
    resamples: Annotated[int, _option("COUNT", "Simulated logs in the bootstrap.")] = 1000,
    seed: Annotated[int, _option("INTEGER", "The bootstrap's seed.")] = 1,
    scenario_file: Annotated[
        Path | None, _option("FILE", "Write a runnable scenario.", "--scenario", "--output")
    ] = None,
    as_json: flags.Json = False,
    csv: flags.Csv = None,
    plot: flags.Plot = None,
    report: flags.Report = None,
) -> None:
    """Fit a failure log, and carry the estimates into a scenario."""
    given = dict(locals())
    register = Path(units) if units else None
    invocation = Invocation(
        [log, pm_log, register, prior, base], flags.Outputs(as_json, csv, plot, report), [scenario_file]
    )
    from pmsim.fitting.fitted_scenario import PLACEHOLDER_COSTS_NOTE
    from pmsim.logs.round_trip import Refusal

    # The library checks these words, and names the choices if one is wrong.
    words: dict[str, Any] = {"date_order": date_order, "decimal": decimal, "layout": layout}
    words["blank_component"] = blank_component
    form = pmsim.LogFormat(
        unit_column=unit_column,
        time_column=time_column,
        event_column=event_column,
        codes=flags.pairs(code, "--code", "1=failure"),
        start=start,
        end=end,
        gaps=gaps,
        component=component,
        component_column=component_column,
        pm_log=pm_log,
        time_unit=time_unit,
        encoding=encoding,
        sheet=sheet,
        count_column=count_column,
        entry_column=entry_column,
        new_column=new_column,
        end_column=end_column,
        finish_column=finish_column,
        duration_column=duration_column,
        duration_unit=duration_unit,
        cost_column=cost_column,
        fill_down=fill_down,
        since_column=since_column,
        level_column=level_column,
        limit=limit,
        units=units,
        where=_values_by_title(where or []),
        skip_bad_rows=skip_bad_rows,
        **words,
    )
    choices: dict[str, Any] = {"repair": repair, "pm": pm, "intensity": intensity}
    choices |= {"repair_cost": repair_cost, "pm_cost": pm_cost, "horizon": horizon, "memory": memory, "by": by}
    choices["degradation"] = degradation
    if scenario_file:
        invocation.also_write(lambda result: result.save(scenario_file))
    defaults = {"repair": "minimal", "pm": "perfect", "intensity": "power_law"}
    if prior and (base or any(value not in (None, defaults.get(key)) for key, value in choices.items())):
        raise InputError("--prior: its scenario gives the model and the costs. Leave out the flags that give them too.")
    try:
        if prior:
            invocation.deliver(pmsim.update(load(prior), file_or_example(log), form=form))
            return
        result = pmsim.fit(
            file_or_example(log), form=form, base=base and load(base), resamples=resamples, seed=seed, **choices
        )
    except Refusal as refusal:
        raise Refusal(refusal.lines, refusal.form, str(log), _other_flags(given, form)) from None
    invocation.deliver(result)
    if scenario_file and not result.priced:
        print_message(f"Note: {PLACEHOLDER_COSTS_NOTE}")


def _values_by_title(conditions: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for condition in conditions:
        ((title, value),) = flags.pairs([condition], "--where", "Site=North").items()
        found.setdefault(title, []).append(value)
    return found


def _other_flags(given: dict[str, Any], form: object) -> list[str]:
    """The words for the flags that the user gave, other than those that say how to read the log."""
    names, words = {"scenario_file": "scenario", "as_json": "json"}, []
    for name, parameter in inspect.signature(fit).parameters.items():
        if given[name] != parameter.default and name not in ("log", "code") and not hasattr(form, name):
            flag = f"--{names.get(name, name).replace('_', '-')}"
            words += [flag] if given[name] is True else [flag, setting(given[name])]
    return words
