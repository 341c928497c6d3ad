"""The means and covariances of the quantities. Those of two blocks merge, so no replication need be kept."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def of_equipment(prefix: str, quantity: str) -> str:
    """The name of one equipment's part of a quantity. `prefix` is the start of that equipment's paths."""
    return f"of/{prefix}{quantity}"


def _is_detail(name: str) -> bool:
    return "/equipment." in name


@dataclass(frozen=True)
class Moments:
    """The sample means and covariances of named quantities, over `count` replications.

    A quantity of a single equipment is called a detail. The details come last in `names`. Their covariances with each
    other are not kept, because a large plant has thousands of them. The other quantities are the main ones.
    """

    names: tuple[str, ...]
    count: int
    means: Vector
    products: Vector
    """The sums of products of deviations from the means, with a row for every quantity and a column for each main one.
    """
    squares: Vector = field(default_factory=lambda: np.zeros(0))
    """The sum of squared deviations of each detail."""

    @classmethod
    def of(cls, columns: Mapping[str, Vector]) -> Self:
        """The moments of named arrays, each of which has one value for each replication."""
        names = sorted(columns, key=_is_detail)
        main = len(names) - sum(map(_is_detail, names))
        table = np.array([columns[name] for name in names], dtype=float)
        # Measuring from the first value keeps a constant's mean exact and its variance zero.
        origin = table[:, 0].copy()
        table -= origin[:, np.newaxis]
        varying = np.flatnonzero(table.any(axis=1))
        table, split = table[varying], np.count_nonzero(varying < main)
        origin[varying] += (shift := table.mean(axis=1))
        table -= shift[:, np.newaxis]
        products, squares = np.zeros((len(names), main)), np.zeros(len(names) - main)
        # A matrix product would use BLAS, whose rounding depends on how many threads it has.
        products[np.ix_(varying, varying[:split])] = np.einsum("ik,jk->ij", table, table[:split])
        squares[varying[split:] - main] = np.einsum("ik,ik->i", table[split:], table[split:])
        return cls(tuple(names), table.shape[1], origin, products, squares)

    @property
    def _main_count(self) -> int:
        return int(self.products.shape[1])

    @cached_property
    def places(self) -> dict[str, int]:
        """The index of each quantity, in `means` and in a gradient."""
        return {name: place for place, name in enumerate(self.names)}

    def __add__(self, other: Self) -> Self:
        """Merge by the pairwise update of Chan, Golub and LeVeque. A quantity that only one side has is dropped."""
        if self.names != other.names:
            shared = tuple(name for name in self.names if name in other)
            return self._only(shared) + other._only(shared)
        count, gap = self.count + other.count, other.means - self.means
        weight = self.count * other.count / count
        products = self.products + other.products + np.outer(gap, gap[: self._main_count]) * weight
        squares = self.squares + other.squares + gap[self._main_count :] ** 2 * weight
        return type(self)(self.names, count, self.means + gap * (other.count / count), products, squares)

    def _only(self, names: tuple[str, ...]) -> Self:
        index = np.array([self.places[name] for name in names])
        main, details = index[index < self._main_count], index[index >= self._main_count] - self._main_count
        return type(self)(
            names, self.count, self.means[index], self.products[np.ix_(index, main)], self.squares[details]
        )

    def swapped(self, pairs: Mapping[str, str]) -> Self:
        """A copy with the two names of each pair exchanged. The values keep their places, so gradients still apply."""
        others = {**pairs, **{second: first for first, second in pairs.items()}}
        return replace(self, names=tuple(others.get(name, name) for name in self.names))

    def without_details(self) -> Self:
        return self._only(self.names[: self._main_count])

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def mean(self, name: str) -> float:
        return float(self.means[self.places[name]])

    def variance(self, name: str) -> float:
        """The sample variance of one replication's value."""
        index = self.places[name]
        square = self.products[index, index] if index < self._main_count else self.squares[index - self._main_count]
        return float(square) / max(self.count - 1, 1)

    def standard_error(self, gradient: Vector) -> float:
        """The standard error of a function of the means that has this gradient, by the delta method.

        The function may depend on at most one detail. One replication gives NaN.
        """
        if self.count < 2:
            return np.nan
        main = gradient[: self._main_count]
        variance = float(np.einsum("i,ij,j", main, self.products[: self._main_count], main))
        for detail in np.flatnonzero(gradient[self._main_count :] != 0):
            slope = gradient[self._main_count + detail]
            together = np.einsum("j,j", self.products[self._main_count + detail], main)
            variance += slope * (slope * self.squares[detail] + 2 * together)
        return float(np.sqrt(max(variance, 0.0) / (self.count - 1) / self.count))

    def controlled(self, controls: list[str]) -> Self:
        """The moments after regressing every quantity on the control variates `controls`, whose true means are zero."""
        index, main = [self.places[name] for name in controls], self._main_count
        with_controls = self.products[:, index]
        slopes = np.linalg.pinv(self.products[np.ix_(index, index)]) @ with_controls.T
        residual = self.products - with_controls @ slopes[:, :main]
        squares = self.squares - np.einsum("ij,ji->i", with_controls[main:], slopes[:, main:])
        # Where a control explains everything, rounding must not pass for a negative or a zero error.
        np.fill_diagonal(residual, np.maximum(residual.diagonal(), 1e-15 * self.products.diagonal()))
        squares = np.maximum(squares, 1e-15 * self.squares)
        inflation = (self.count - 1) / (self.count - 1 - len(index))
        means = self.means - self.means[index] @ slopes
        return type(self)(self.names, self.count, means, residual * inflation, squares * inflation)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("means", "products", "squares")}
        return {"names": self.names, "count": self.count, **arrays}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        arrays = (np.array(data.get(name, [])) for name in ("means", "products", "squares"))
        return cls(tuple(data["names"]), data["count"], *arrays)
