"""The `[stress]` table, which refines what a stress test doubts and what it asks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pmsim.model.distributions import Distribution
from pmsim.model.spec import Count, Name, Names, Number, OneOf, Positive, Share, Spec, fault


def _ordered(pair: tuple[float, ...]) -> tuple[float, ...]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise fault(f"is {list(pair)}, but must be [low, high] with low below high.")
    return pair


Range = Annotated[tuple[Number, ...], AfterValidator(_ordered)]


class Joint(Spec):
    """Inputs that are jointly normal, around the scenario's values, once each is put on its scale."""

    paths: Names
    scales: tuple[Literal["linear", "log", "share"], ...]
    """`share` is linear, with draws kept between 0 and 1."""
    covariance: tuple[tuple[Number, ...], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.paths)
        if len(self.scales) != size:
            raise fault(f"has {len(self.scales)} entries, but needs one for each of {size} paths.", "scales")
        if len(self.covariance) != size or any(len(row) != size for row in self.covariance):
            raise fault(f"must have {size} rows of {size} numbers, one for each path.", "covariance")
        matrix = np.array(self.covariance)
        if matrix.diagonal().min() > 0:
            correlation = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
            if np.allclose(correlation, correlation.T, atol=1e-6) and np.linalg.eigvalsh(correlation).min() > 1e-12:
                return self
        raise fault(f"is {matrix.tolist()}, but must be symmetric and positive definite.", "covariance")


class Stress(Spec):
    """Every key is optional; without them the plan is made from the scenario."""

    change: Annotated[Positive, Field(lt=1)] = 0.2
    """The share by which an input that is not listed is moved down and up."""
    inputs: dict[str, Annotated[tuple[float, ...] | Distribution, OneOf(family=Distribution, sequence=Range)]] = Field(
        default_factory=dict
    )
    joint: Annotated[Joint | tuple[Joint, ...], OneOf(table=Joint, sequence=tuple[Joint, ...])] | None = None
    """Inputs of different tables are independent."""
    only_listed: bool = False
    """Doubt nothing but `inputs` and `joint`."""
    decisions: dict[str, Range] = Field(default_factory=dict)
    """What re-optimising may change; by default the numbers in the tasks' triggers."""
    budget: Positive | None = None
    availability: Share | None = None
    samples: Annotated[Count, Field(ge=32, le=8192)] = 128
    break_even: tuple[Name, ...] = ()

    @property
    def joints(self) -> tuple[Joint, ...]:
        """The joint tables, whether one or several were given."""
        return (self.joint,) if isinstance(self.joint, Joint) else self.joint or ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        paths = [path for joint in self.joints for path in dict.fromkeys(joint.paths)]
        if len(set(paths)) < len(paths):
            raise fault(f"has '{max(paths, key=paths.count)}' in two tables. Keep it in one.", "joint")
        return self

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        """A path written without quotes reaches us as nested tables."""
        return data | {key: _flat(data[key]) for key in ("inputs", "decisions") if isinstance(data.get(key), Mapping)}


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and "kind" not in value
        flat |= _flat(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
