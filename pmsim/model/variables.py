"""The `[variables]` table: constants, state that jobs set, and random variables."""

import keyword
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field

from pmsim.model import scipy_distribution  # noqa: F401  (so that files can name its kind)
from pmsim.model.distributions import Distribution
from pmsim.model.formulas.fields import AnyNumber
from pmsim.model.formulas.syntax import FUNCTIONS, MODE_FUNCTIONS, RANGE_FUNCTIONS
from pmsim.model.spec import OneOf, Spec, invalid

UNIT_NAMES = ("t", "now", "failures", "failed")
MODE_NAMES = ("age", "multiplier", "addition", "level", *MODE_FUNCTIONS)
WEAR_NAMES = ("age", "multiplier", "addition")
"""What a job may `set` of a failure mode."""
BUILT_IN_NAMES = frozenset({*UNIT_NAMES, *MODE_NAMES, *FUNCTIONS, *RANGE_FUNCTIONS, "n", "up", "inf"})
MOST_VARIABLES = 200


class RandomVariable(Spec):
    """A variable that is drawn from a distribution. It may be negative.

    In a file, `per` stands beside the distribution's own keys: `{ per = "job", kind = "exponential", mean = 2 }`.
    """

    model_config = ConfigDict(json_schema_extra={"required": ["per"], "additionalProperties": True})

    per: Literal["replication", "unit", "job"]
    """When it is drawn: once for all the units, for each new unit, or at each failure and each turn of a task."""
    drawn_from: Annotated[Distribution, OneOf(family=Distribution)]
    """The distribution."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "per" not in data:
            raise invalid("is missing. Say when the variable is drawn: 'replication', 'unit' or 'job'.", "per")
        return data if "drawn_from" in data else {"per": data.pop("per"), "drawn_from": data}

    def to_dict(self) -> dict[str, Any]:
        table = super().to_dict()
        return {"per": self.per, **table["drawn_from"]} if isinstance(table["drawn_from"], Mapping) else table


def _check_names(variables: Mapping[str, object]) -> Mapping[str, object]:
    for name in variables:
        if name in BUILT_IN_NAMES or keyword.iskeyword(name):
            raise invalid(f"would hide the built-in name '{name}'. Give it another, such as '{name}_0'.", name)
        # Python's parser folds characters such as µ and ² into others.
        if not (name.isidentifier() and unicodedata.is_normalized("NFKC", name)):
            raise invalid("cannot stand in a formula. Use letters, digits and _, and begin with a letter.", name)
    return variables


_List = Annotated[tuple[AnyNumber, ...], Field(min_length=1, max_length=10_000)]
Variable = Annotated[
    float | tuple[float, ...] | RandomVariable, OneOf(table=RandomVariable, sequence=_List, single=AnyNumber)
]
Variables = Annotated[dict[str, Variable], Field(max_length=MOST_VARIABLES), AfterValidator(_check_names)]
