"""Named crews with their shifts and call-outs, and stocks of parts with their reorder rules."""

from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pmsim.model.distributions import Amount
from pmsim.model.formulas.fields import (
    AnyCount,
    AnyNonNegative,
)
from pmsim.model.plant.weather import Weather
from pmsim.model.spec import Count, Name, NonNegative, Positive, Spec, Whole, invalid, not_a_boolean

MOST_CREWS, MOST_PARTS = 50, 100
_MOST_ORDERED = 10_000


class Shift(Spec):
    """The working hours of a crew, which repeat in every period. Work pauses outside them.

    For example, `Shift(period=24, open=[[7, 15]])` is a day shift, if the unit of time is the hour.
    """

    period: Positive
    """The length of the pattern, in units of time."""
    open: Annotated[tuple[tuple[NonNegative, ...], ...], Field(max_length=1000)]
    """The [start, end] of each working span within the period. A span includes its start, but not its end."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Accept one span without the outer list."""
        spans = data.get("open")
        if isinstance(spans, list | tuple) and spans and isinstance(spans[0], Real):
            data["open"] = [spans]
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.open:
            raise invalid("is empty, so the shift never opens. Give a span such as [[7, 15]].", "open")
        for span in self.open:
            self._check_span(span)
        for earlier, later in pairwise(sorted(self.open)):
            if later[0] < earlier[1]:
                raise invalid(f"has {_text(earlier)} and {_text(later)}, which overlap. Join them into one.", "open")
        return self

    def _check_span(self, span: tuple[float, ...]) -> None:
        if len(span) != 2:
            raise invalid(f"has {_text(span)}, but a span is a start and an end, such as [7, 15].", "open")
        if span[1] - span[0] <= 1e-6 * self.period and span[1] >= span[0]:
            raise invalid(f"has {_text(span)}, which never opens. Make its end later than its start.", "open")
        if not span[0] < span[1] <= self.period:
            raise invalid(
                f"has {_text(span)}, but a span must run forward between 0 and the period, {self.period:g}. Write one"
                " that passes the period's end as two.",
                "open",
            )

    @property
    def share_open(self) -> float:
        """The share of the time in which the crew works."""
        return sum(end - start for start, end in self.open) / self.period


def _text(span: tuple[float, ...]) -> str:
    return "[" + ", ".join(f"{time:g}" for time in span[:5]) + "]"


class CallOut(Spec):
    """The terms of a crew that is away until it is called, such as a contractor or a vessel on charter."""

    after: AnyCount = 1
    """It is called when this many jobs wait for it."""
    lead_time: Amount = 0.0
    """The time from the call until it comes: a number or a distribution."""
    stay: AnyNonNegative = 0.0
    """The least time for which it stays. After that it leaves as soon as it has no job in hand or waiting."""
    cost: Amount = 0.0
    """The cost of each call: a number or a distribution."""
    at_latest: AnyNonNegative | None = None
    """If it is given, the crew is also called once any job has waited this long."""


class Crew(Spec):
    """A pool of crews of one trade, which does the jobs that name it. Each crew does one job at a time."""

    name: Name
    """The name that jobs give as their `crew`."""
    count: Count = 1
    """The number of crews."""
    shift: Shift | None = None
    """The working hours. By default the crews work at all times."""
    standing_rate: AnyNonNegative = 0.0
    """The cost of one crew per unit of time, on shift or not. With `call_out`, only while it is there."""
    work_rate: AnyNonNegative = 0.0
    """The cost per unit of time for which a crew works on a job, or travels to it."""
    travel: Amount = 0.0
    """The working time that passes before each job's work: a number or a distribution."""
    call_out: CallOut | None = None
    """If it is given, the crews are away until they are called. They come and leave together."""
    weather: Weather | None = None
    """If it is given, the crews work only in good weather."""


class Part(Spec):
    """A stock of parts with a reorder point. Each job that names it takes one part, and waits if there is none."""

    name: Name
    """The name that jobs give as their `part`."""
    stock: Annotated[Whole, Field(le=100_000)]
    """The number on hand at time 0."""
    reorder_at: Annotated[int, Field(ge=-1, le=_MOST_ORDERED), BeforeValidator(not_a_boolean)] | None = None
    """The reorder point, which by default is `stock` − 1.

    Orders are placed while the parts on hand and on order, less those that jobs wait for, are at or below it.
    """
    order_quantity: Annotated[Count, Field(le=_MOST_ORDERED)] = 1
    """The number of parts in each order."""
    lead_time: Amount = 0.0
    """The time from an order to its delivery: a number, or a distribution that is drawn for each order."""
    order_cost: AnyNonNegative = 0.0
    """The cost of placing an order. The price of a part belongs in the job's cost."""
    holding_rate: AnyNonNegative = 0.0
    """The cost of one part on the shelf per unit of time."""
