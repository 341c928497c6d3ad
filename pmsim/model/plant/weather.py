"""The weather in which a crew can work, from a record in a file."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from pmsim.errors import InputError, brief
from pmsim.model.formulas.fields import AnyNonNegative, AnyNumber
from pmsim.model.formulas.places import varying_in
from pmsim.model.spec import Name, Positive, Spec, invalid


@dataclass(frozen=True, eq=False)
class WeatherRecord:
    """Some columns of a weather file."""

    columns: dict[str, NDArray[np.float64]]
    seconds_per_row: float | None
    """The step between its times, if their unit is known."""
    digest: str
    """A hash of the columns, which changes if the file's weather does."""


class WeatherFile(str):
    """The path of a weather file, with what was read from it. A scenario thus takes its weather wherever it is sent."""

    __slots__ = ("asked", "record")
    asked: tuple[Any, ...]
    """The titles, the sheet and the decimal mark that it was read with."""
    record: WeatherRecord


def _as_path(value: Any) -> str:
    if not (isinstance(value, str | os.PathLike) and os.fspath(value)) or "\0" in os.fspath(value):
        raise invalid(f"is {brief(value)}, but must be the path of a file, in quotes.")
    return value if isinstance(value, str) else os.fspath(value)


class Weather(Spec):
    """A record of the weather, and the limits within which a crew works. The record repeats."""

    file: Annotated[str, PlainValidator(_as_path), WithJsonSchema({"type": "string"})]
    """A table with one row to each `step`: text or a workbook. The path is relative to the scenario's file."""
    step: Positive
    """The time from one row to the next, in the scenario's unit of time."""
    at_most: Annotated[dict[Name, AnyNumber], Field(max_length=20)]
    """By the title of a column, the highest value at which the crew works."""
    shortest: AnyNonNegative = 0.0
    """A spell of good weather that is shorter than this counts as bad."""
    start_every: Positive | None = None
    """If it is given, each replication starts at a random multiple of it in the record, and else at the first row."""
    sheet: Name | None = None
    """The sheet of a workbook. It is needed only if several have the columns."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. It is needed only if the file leaves it in doubt."""

    @model_validator(mode="after")
    def _read_file(self) -> Self:
        from pmsim.logs.weather import read_weather

        if not self.at_most:
            raise invalid("is empty. Give a limit for a column, as in { wave = 1.5 }.", "at_most")
        asked = (tuple(sorted(self.at_most)), self.sheet, self.decimal)
        if getattr(self.file, "asked", None) != asked:
            file = WeatherFile(os.path.abspath(self.file))
            try:
                file.asked, file.record = asked, read_weather(str(self.file), *asked)
            except InputError as error:
                raise invalid(str(error), "file") from None
            self.__dict__["file"] = file
        if not varying_in(self) and not self.good_spells():
            limits = " and ".join(f"{title} at most {limit:g}" for title, limit in self.at_most.items())
            lasting = f" for {self.shortest:g} on end" if self.shortest else ""
            raise invalid(
                f"never has {limits}{lasting}, so the crew could never work. Check the limits and their units."
            )
        return self

    @property
    def record(self) -> WeatherRecord:
        assert isinstance(self.file, WeatherFile)
        return self.file.record

    @property
    def length(self) -> float:
        """The time after which the record repeats."""
        return self.step * len(next(iter(self.record.columns.values())))

    @property
    def starts(self) -> int:
        """At how many places a replication may begin. A sliver at the end, as leap days leave, is not one of them."""
        return max(math.ceil(self.length / self.start_every - 0.05), 1) if self.start_every else 1

    def good_spells(self) -> list[tuple[float, float]]:
        """The start and the end of each spell that is long enough. The last may run on into the record's next round."""
        is_good = np.logical_and.reduce([self.record.columns[title] <= most for title, most in self.at_most.items()])
        if is_good.all():
            return [(0.0, self.length)]
        starts, ends = np.flatnonzero(np.diff(is_good, prepend=False, append=False)).reshape(-1, 2).T
        if is_good[0] and is_good[-1]:
            starts, ends = starts[1:], np.append(ends[1:-1], ends[-1] + ends[0])
        is_long = (ends - starts) * self.step >= self.shortest * (1 - 1e-9)
        return list(zip((starts[is_long] * self.step).tolist(), (ends[is_long] * self.step).tolist(), strict=True))


def with_weather_files(tables: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A scenario's tables with the path of each weather file changed. They need not have been checked."""

    def changed(crew: Any) -> Any:
        weather = crew.get("weather") if isinstance(crew, Mapping) else None
        if not (isinstance(weather, Mapping) and isinstance(weather.get("file"), str) and weather["file"]):
            return crew
        return {**crew, "weather": {**weather, "file": change(weather["file"])}}

    if "crew" not in tables:
        return dict(tables)
    crews = tables["crew"]
    return {**tables, "crew": [changed(crew) for crew in crews] if isinstance(crews, list) else changed(crews)}
