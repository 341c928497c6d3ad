"""Quadrature rules for integrals over time and over a distribution. They evaluate whole arrays at once."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from pmsim.model.distributions import Discrete, Distribution

Array = NDArray[np.float64]

_POINTS, _WEIGHTS = legendre.leggauss(12)
_RUNNING = (
    legendre.legval(_POINTS, legendre.legint(np.linalg.inv(legendre.legvander(_POINTS, 11)), lbnd=-1))
    / _WEIGHTS[:, None]
)
"""Turns a panel's weighted values into their integral from the panel's start to each node."""
_EDGES = np.unique(np.concatenate([np.linspace(0, 1, 33), 2.0 ** -np.arange(0, 60, 0.5)]))


class Panels:
    """Gauss–Legendre panels on [0, length] that shrink towards 0, to resolve a singularity or a quick decay."""

    def __init__(self, length: float, kinks: Iterable[float] = ()) -> None:
        self.edges = np.unique(np.concatenate([length * _EDGES, [kink for kink in kinks if 0 < kink < length]]))
        halves = np.diff(self.edges)[:, np.newaxis] / 2
        self.nodes = (self.edges[:-1, np.newaxis] + halves * (1 + _POINTS)).ravel()
        self.weights = (halves * _WEIGHTS).ravel()

    def masses(self, density: Array, cumulative: Array) -> Array:
        """Weights for integrating against a density, scaled to give each panel its exact share of `cumulative`."""
        rough = self._by_panel(density * self.weights)
        totals = rough.sum(axis=-1)
        scale = np.divide(np.diff(cumulative), totals, out=np.zeros_like(totals), where=totals > 0)
        return np.reshape(rough * scale[..., np.newaxis], (*rough.shape[:-2], -1))

    def running(self, masses: Array) -> Array:
        """The integral from 0 up to each node."""
        panels = self._by_panel(masses)
        before = panels.sum(axis=-1).cumsum(axis=-1) - panels.sum(axis=-1)
        return np.reshape(before[..., np.newaxis] + panels @ _RUNNING, masses.shape)

    @staticmethod
    def _by_panel(values: Array) -> Array:
        return values.reshape(*values.shape[:-1], -1, len(_POINTS))


def integral(function: Callable[[Array], Any], length: float, kinks: Iterable[float] = ()) -> float:
    """∫ function over [0, length]."""
    panels = Panels(length, kinks)
    return float(np.sum(function(panels.nodes) * panels.weights))


def outcomes(amount: float | Distribution) -> tuple[Array, Array, Array]:
    """Values of a random amount, weights that give its expectations, and coarser weights that show their error."""
    if not isinstance(amount, Distribution):
        return np.array([amount]), np.ones(1), np.ones(1)
    if isinstance(amount, Discrete):
        values, chances = map(np.array, amount.atoms())
        return values, chances, chances
    # The tanh-sinh rule in the quantile, which copes with an unbounded tail.
    steps = np.arange(-31, 32) / 10
    inner = np.pi / 2 * np.sinh(steps)
    weights = np.cosh(steps) / np.cosh(inner) ** 2
    coarse = weights * (np.arange(len(steps)) % 2)
    return amount.quantile(1 / (1 + np.exp(-2 * inner))), weights / weights.sum(), coarse / coarse.sum()
