"""The evidence that an unused column is the true time, unit or event, in place of the one that was taken."""

from collections.abc import Iterator

from pmsim.logs import vocabulary
from pmsim.logs.columns.candidates import Candidate, Finder
from pmsim.logs.columns.profiles import ColumnProfile, LogSample
from pmsim.logs.log import FAILURE
from pmsim.logs.parsing.dates import DAY, looks_like_clock


def _hour_meter(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    is_hinted = profile.hints_at("meter")
    if (
        sample.dated
        and profile.is_numeric
        and (is_hinted or not (profile.is_row_index() or profile.is_something_else()))
    ):
        rises, falls = profile.count_rises_and_falls(sample.times, profile.values)
        if rises >= (3 if is_hinted else 12) and falls <= 0.05 * rises:
            yield Candidate("time", "weak", "rises with the date like an hour meter, and units may age only in use")


def _dates_against_ages(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    """Running times must rise with the dates."""
    if not (sample.dated or sample.form.gaps) and sample.dates_the_events(profile):
        rises, falls = profile.count_rises_and_falls(profile.values, sample.times)
        if falls:
            yield Candidate(
                "time",
                "strong" if falls > 0.1 * (rises + falls) else "weak",
                f"dates each event, and '{sample.name_of('time')}' falls {falls:,} times of {rises + falls:,} as that"
                " rises, so it is no age",
                is_probable=falls > 0.1 * (rises + falls),
                despite_flag=True,
                otherwise="If the times are between events, add --gaps.",
            )


def _earlier_date(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if sample.is_another_date(profile) and not sample.comes_later(profile):
        yield Candidate("time", "weak", "has other dates, some of them earlier")


def _clock_time(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    lacks_clock = sample.dated and not (sample.times % DAY > 0).any()
    if lacks_clock and not profile.hints_at("duration", "finish") and profile.column.mostly(looks_like_clock):
        title = f"{sample.name_of('time')}+{profile.name}"
        yield Candidate("time", "weak", "looks like their time of day", True, title, despite_flag=True)


def _other_unit(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    if not sample.could_name_units(profile):
        return
    unit, is_hinted, is_finer = sample.name_of("unit"), profile.hints_at("unit"), profile.is_nested_in_units()
    if sample.has_one_row_per_unit():
        if is_hinted or (sample.dated and not profile.is_numeric and "new" not in sample.roles.columns):
            evidence = f"repeats, where '{unit}' never does and so is like an order number"
            yield Candidate(
                "unit", "strong", evidence, True, otherwise="If each row is one item's life, give --layout life."
            )
    elif profile.is_constant_within_units() or (is_finer and profile.has_one_time_per_name(sample.times)):
        return
    elif profile.hints_at("site") and not is_finer:
        title = f"{profile.name}+{unit}"
        yield Candidate("unit", "weak", "puts some of them at more than one site", title=title, despite_flag=True)
    elif is_hinted and vocabulary.rank_as(unit, "unit") == 2:
        yield Candidate("unit", "strong", f"suggests equipment more than '{unit}' does", True)
    elif vocabulary.rank_as(profile.name, "unit") in (0, 1) or (
        is_finer and (is_hinted or sample.units[0] != sample.units[-1])
    ):
        yield Candidate("unit", "weak", "divides its rows further", is_hinted and is_finer)


def _breakdown_mark(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    held = profile.names_in(sample.events == FAILURE) if profile.hints_at("breakdown") else []
    marks = {word: "failure" for word in held if word.casefold() in ("x", "y", "yes", "1", "true")}
    blanks = {word: "ignore" for word in held if word.casefold() in ("", "n", "no", "0", "false")}
    if marks and blanks and len(marks | blanks) == len(held):
        yield Candidate(
            "event", "weak", "does not mark them as breakdowns", True, codes=marks | blanks, despite_flag=True
        )


def _planned_work(sample: LogSample, profile: ColumnProfile) -> Iterator[Candidate]:
    """A column may call some failures PMs, or say yes or no under a title like "Planned"."""
    held = profile.names_in(sample.events == FAILURE)
    words = [*held[:100], *([profile.name] if len(held) == 2 else [])]
    if any(vocabulary.CODES.get(vocabulary.key_of(word)) == "pm" for word in words):
        yield Candidate("event", "weak", "calls them planned")


BEFORE_EVENTS: tuple[Finder, ...] = (_hour_meter, _dates_against_ages, _other_unit)
"""The finders that can be applied before the events are read, whose meaning may depend on the unit and the time."""
AFTER_EVENTS: tuple[Finder, ...] = (_earlier_date, _clock_time, _breakdown_mark, _planned_work)
