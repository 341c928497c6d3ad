"""Named crews with their shifts, and parts with their orders."""

from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pmsim.model.distributions import Amount
from pmsim.model.spec import Count, Name, NonNegative, Positive, Spec, Whole, fault, not_a_flag

MOST_CREWS, MOST_PARTS = 50, 100
_MOST_ORDERED = 10_000


class Shift(Spec):
    """The spans of each `period` in which a crew works. A span is open at its start and closed at its end."""

    period: Positive
    open: Annotated[tuple[tuple[NonNegative, ...], ...], Field(max_length=1000)]

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        """One span needs no outer brackets."""
        spans = data.get("open")
        if isinstance(spans, list | tuple) and spans and isinstance(spans[0], Real):
            data["open"] = [spans]
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.open:
            raise fault("is empty, so the shift never opens. Give a span such as [[7, 15]].", "open")
        for span in self.open:
            self._check_span(span)
        for earlier, later in pairwise(sorted(self.open)):
            if later[0] < earlier[1]:
                raise fault(f"has {_text(earlier)} and {_text(later)}, which overlap. Join them into one.", "open")
        return self

    def _check_span(self, span: tuple[float, ...]) -> None:
        if len(span) != 2:
            raise fault(f"has {_text(span)}, but a span is a start and an end, such as [7, 15].", "open")
        if span[1] - span[0] <= 1e-6 * self.period and span[1] >= span[0]:
            raise fault(f"has {_text(span)}, which never opens. Make its end later than its start.", "open")
        if not span[0] < span[1] <= self.period:
            raise fault(
                f"has {_text(span)}, but a span must run forward between 0 and the period, {self.period:g}. Write one"
                " that passes the period's end as two.",
                "open",
            )

    @property
    def share_open(self) -> float:
        return sum(end - start for start, end in self.open) / self.period


def _text(span: tuple[float, ...]) -> str:
    return "[" + ", ".join(f"{time:g}" for time in span[:5]) + "]"


class Crew(Spec):
    """`count` crews of one trade, for the jobs that name it."""

    name: Name
    count: Count = 1
    shift: Shift | None = None
    """By default it is always open."""
    standing_rate: NonNegative = 0.0
    """Per crew and time, whether the shift is open or not."""
    work_rate: NonNegative = 0.0
    """Per time worked."""


class Part(Spec):
    """A stock of which each job that names it takes one."""

    name: Name
    stock: Annotated[Whole, Field(le=100_000)]
    """On hand at time 0."""
    reorder_at: Annotated[int, Field(ge=-1, le=_MOST_ORDERED), BeforeValidator(not_a_flag)] | None = None
    """An order is placed while what is on hand and on order, less claims, is no more; by default `stock` − 1."""
    order_quantity: Annotated[Count, Field(le=_MOST_ORDERED)] = 1
    lead_time: Amount = 0.0
    order_cost: NonNegative = 0.0
    holding_rate: NonNegative = 0.0
    """Per part and time on the shelf."""
