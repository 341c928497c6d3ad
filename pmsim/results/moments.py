"""Means and covariances of named quantities, in a form that merges without keeping the replications."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Moments:
    names: tuple[str, ...]
    count: int
    means: Vector
    products: Vector
    """The sums of products of deviations from the means."""

    @classmethod
    def of(cls, columns: Mapping[str, Vector]) -> Self:
        table = np.array(list(columns.values()), dtype=float)
        # Measuring from the first value keeps a constant's mean exact and its variance zero.
        origin = table[:, 0].copy()
        table -= origin[:, np.newaxis]
        varying = np.flatnonzero(table.any(axis=1))
        table = table[varying]
        origin[varying] += (shift := table.mean(axis=1))
        table -= shift[:, np.newaxis]
        products = np.zeros((len(origin), len(origin)))
        # Not BLAS, whose rounding depends on how many threads it has.
        products[np.ix_(varying, varying)] = np.einsum("ik,jk->ij", table, table)
        return cls(tuple(columns), table.shape[1], origin, products)

    def __add__(self, other: Self) -> Self:
        """The pairwise update of Chan, Golub and LeVeque. A quantity that only one side has is dropped."""
        if self.names != other.names:
            shared = tuple(name for name in self.names if name in other)
            return self._only(shared) + other._only(shared)
        count, gap = self.count + other.count, other.means - self.means
        between = np.outer(gap, gap) * (self.count * other.count / count)
        return type(self)(
            self.names, count, self.means + gap * (other.count / count), self.products + other.products + between
        )

    def _only(self, names: tuple[str, ...]) -> Self:
        index = [self.names.index(name) for name in names]
        return type(self)(names, self.count, self.means[index], self.products[np.ix_(index, index)])

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def mean(self, name: str) -> float:
        return float(self.means[self.names.index(name)])

    def variance(self, name: str) -> float:
        """That of one replication's value."""
        index = self.names.index(name)
        return float(self.products[index, index]) / max(self.count - 1, 1)

    def standard_error(self, gradient: Vector) -> float:
        """That of a function of the means with this gradient (the delta method); NaN from one replication."""
        if self.count < 2:
            return np.nan
        variance = max(float(np.einsum("i,ij,j", gradient, self.products, gradient)), 0.0)
        return float(np.sqrt(variance / (self.count - 1) / self.count))

    def controlled(self, controls: list[str]) -> Self:
        """The moments after regressing every quantity on `controls`, whose true means are zero."""
        index = [self.names.index(name) for name in controls]
        slopes = np.linalg.pinv(self.products[np.ix_(index, index)]) @ self.products[index]
        residual = self.products - self.products[:, index] @ slopes
        # Where a control explains everything, rounding must not pass for a negative or a zero error.
        np.fill_diagonal(residual, np.maximum(residual.diagonal(), 1e-15 * self.products.diagonal()))
        inflation = (self.count - 1) / (self.count - 1 - len(index))
        return type(self)(self.names, self.count, self.means - self.means[index] @ slopes, residual * inflation)

    def to_dict(self) -> dict[str, Any]:
        return {
            "names": self.names,
            "count": self.count,
            "means": self.means.tolist(),
            "products": self.products.tolist(),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(tuple(data["names"]), data["count"], np.array(data["means"]), np.array(data["products"]))
