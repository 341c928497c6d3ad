"""Piecewise polynomials that approximate a slow function. Each covers one cell of the function's argument."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

ERROR = 1e-11
"""The relative error that a polynomial must keep within."""


@cache
def _rule(degree: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The points of a cell at which to fit and then to check, as shares of its width, with two matrices.

    The first turns the values at the fitting points into coefficients. The second turns those into values at the
    checking points.
    """
    nodes = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
    # The error of a fit through Chebyshev nodes peaks at the ends of the cell and between the nodes.
    checks = np.array([1e-6, *(nodes[:-1] + nodes[1:]) / 2, 1 - 1e-6])
    return np.concatenate([nodes, checks]), np.linalg.inv(np.vander(nodes)), np.vander(checks, degree + 1)


@dataclass(frozen=True)
class Approximation:
    """A function that is to be approximated by polynomials, with the error that is allowed."""

    function: Callable[[NDArray[np.float64]], Any]
    floor: float = 0.0
    """The absolute error that is allowed on top of the relative `ERROR`."""

    def fit(self, start: float, width: float, cells: int, degree: int) -> NDArray[np.float64]:
        """The coefficients of a polynomial for each of `cells` cells of this `width`, from `start`.

        Its argument runs from 0 to 1 over the cell, and its highest power comes first. The coefficients are NaN where
        the error would be too great.
        """
        shares, to_terms, to_checks = _rule(degree)
        with np.errstate(all="ignore"):
            points = start + width * (np.arange(cells)[:, np.newaxis] + shares)
            values = self.function(points.ravel()).reshape(points.shape)
            known, exact = values[:, : degree + 1], values[:, degree + 1 :]
            # Fitting the differences from one value keeps the rounding of the inverse out of the result.
            terms = np.einsum("ij,kj->ki", to_terms, known - known[:, :1])
            terms[:, -1] += known[:, 0]
            errors = abs(np.einsum("ji,ki->kj", to_checks, terms) - exact)
            within = (errors <= 0.9 * (ERROR * abs(exact) + self.floor)) & np.isfinite(exact)
        return np.where(within.all(axis=1, keepdims=True), terms, np.nan)

    def listed(self, start: float, width: float, cells: int, degree: int) -> list[list[float]]:
        """The result of `fit` as lists, with an empty list where the error would be too great."""
        return [[] if terms[0] != terms[0] else terms for terms in self.fit(start, width, cells, degree).tolist()]
