"""The `[stress]` table, which says which inputs a stress test varies and what it reports."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pmsim.model.distributions import Distribution
from pmsim.model.spec import Count, Name, Names, Number, OneOf, Positive, Share, Spec, invalid


def _ordered(pair: tuple[float, ...]) -> tuple[float, ...]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise invalid(f"is {list(pair)}, but must be [low, high] with low below high.")
    return pair


Range = Annotated[tuple[Number, ...], AfterValidator(_ordered)]


class Joint(Spec):
    """Uncertain inputs that are correlated. On their `scales` they are jointly normal around the scenario's values."""

    paths: Names
    """The dotted paths of the inputs."""
    scales: tuple[Literal["linear", "log", "share"], ...]
    """The scale of each input. "share" is linear, with the draws kept between 0 and 1."""
    covariance: tuple[tuple[Number, ...], ...]
    """The covariance matrix of the inputs on those scales."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.paths)
        if len(self.scales) != size:
            raise invalid(f"has {len(self.scales)} entries, but needs one for each of {size} paths.", "scales")
        if len(self.covariance) != size or any(len(row) != size for row in self.covariance):
            raise invalid(f"must have {size} rows of {size} numbers, one for each path.", "covariance")
        matrix = np.array(self.covariance)
        if matrix.diagonal().min() > 0:
            correlation = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
            if np.allclose(correlation, correlation.T, atol=1e-6) and np.linalg.eigvalsh(correlation).min() > 1e-12:
                return self
        raise invalid(f"is {matrix.tolist()}, but must be symmetric and positive definite.", "covariance")


class Stress(Spec):
    """The settings of a stress test. Every key is optional, and the defaults are derived from the scenario."""

    change: Annotated[Positive, Field(lt=1)] = 0.2
    """The share by which an input that is not listed is moved down and up."""
    inputs: dict[str, Annotated[tuple[float, ...] | Distribution, OneOf(family=Distribution, sequence=Range)]] = Field(
        default_factory=dict
    )
    """By dotted path, the range [low, high] or the distribution of an uncertain input."""
    joint: Annotated[Joint | tuple[Joint, ...], OneOf(table=Joint, sequence=tuple[Joint, ...])] | None = None
    """One or several tables of correlated inputs. The inputs of different tables are independent."""
    only_listed: bool = False
    """Whether only the inputs in `inputs` and `joint` are varied."""
    decisions: dict[str, Range] = Field(default_factory=dict)
    """By dotted path, the ranges that re-optimising may search. By default it varies the numbers in the triggers."""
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
            raise invalid(f"has '{max(paths, key=paths.count)}' in two tables. Keep it in one.", "joint")
        return self

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Flatten the nested tables that TOML makes of a path written without quotes."""
        return data | {key: _flat(data[key]) for key in ("inputs", "decisions") if isinstance(data.get(key), Mapping)}


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and "kind" not in value
        flat |= _flat(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
