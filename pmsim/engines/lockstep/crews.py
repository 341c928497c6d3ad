"""The batch engine's crews: when each is next free, in every replication at once."""

import numpy as np
from numpy.typing import NDArray

from pmsim.model.elementwise import INF


class Crews:
    """The times are kept in order, by Kiefer and Wolfowitz's (1955) recursion, so no search is needed."""

    def __init__(self, count: int, replications: int) -> None:
        self._free = np.zeros((count + 1, replications))
        self._free[-1] = INF
        self._before, self._after = self._free[:-1], self._free[1:]
        self.first_free: NDArray[np.float64] = self._free[0]
        """By replication; it changes in place."""

    def occupy(self, until: NDArray[np.float64]) -> None:
        """Keep each replication's first free crew busy until a time, which is no earlier than `first_free`."""
        later = np.maximum(self._before, until)
        self._before[...] = np.minimum(later, self._after, out=later)
