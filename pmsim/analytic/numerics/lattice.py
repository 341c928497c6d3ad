"""Random times as masses on an even grid, where a sum of times is a convolution."""

from collections.abc import Callable

import numpy as np
from scipy.signal import fftconvolve

from pmsim.analytic.numerics.quadrature import Array, Panels, outcomes
from pmsim.model.distributions import Discrete, Distribution

Outage = tuple[float | Distribution, ...]
"""Independent times that add up to an outage."""


def lattice(survival: Callable[[Array], Array], step: float, size: int) -> Array:
    """Discretise a random time into masses at 0, step, 2·step, ...

    Each value is shared between its two neighbouring points, which keeps the mean.
    """
    points, weights = np.polynomial.legendre.leggauss(4)
    cells = survival((np.arange(size)[:, np.newaxis] + (1 + points) / 2) * step) @ weights / 2
    # A short time lies wholly inside the first cell, which needs a finer rule.
    panels = Panels(step)
    cells[0] = survival(panels.nodes) @ panels.weights / step
    return -np.diff(cells, prepend=1.0)


def outage_lattice(outage: Outage, step: float, size: int) -> Array:
    """The masses of an outage's length, which is the convolution of those of its parts."""
    total: Array = np.eye(1, size)[0]
    for part in outage:
        if isinstance(part, Distribution) and not isinstance(part, Discrete):
            reach = int(min(part.quantile(1 - 1e-16) / step + 3, size))
            masses = lattice(np.vectorize(part.survival), step, reach)
        else:
            values, weights, _ = outcomes(part)
            below, share = np.divmod(np.minimum(values / step, size), 1)
            cells = np.concatenate([below, below + 1]).astype(int)
            masses = np.bincount(cells, np.append(weights * (1 - share), weights * share), size)[:size].astype(float)
        total = fftconvolve(total, masses)[:size]
    return total


def renewals(cycle: Array) -> Array:
    """The expected number of cycles that start at each point, from the masses of one cycle's length: 1/(1 − cycle).

    Damping the masses keeps what lies beyond the grid from wrapping round in the Fourier transform.
    """
    size = len(cycle)
    damping = 1e-3 ** (np.arange(size) / size)
    length = 4 * (size - 1)
    return np.asarray(np.fft.irfft(1 / (1 - np.fft.rfft(cycle * damping, length)), length)[:size] / damping)
