"""Sets of tasks, one for each lane. A set is a whole number with one bit for each task."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

TaskSet: TypeAlias = Any
"""A set of tasks, or an array of them."""
_SMALL = 4096


def per_lane(function: Callable[[int], int], sets: TaskSet) -> Any:
    """Apply a function to each lane's set of tasks, calling it once for each distinct set."""
    if not isinstance(sets, np.ndarray):
        return function(int(sets))
    if sets.max(initial=0) < _SMALL:
        table = np.bincount(sets)
        present = table.nonzero()[0]
        table[present] = [function(each) for each in present.tolist()]
        return table[sets]
    distinct, places = np.unique(sets, return_inverse=True)
    return np.array([function(each) for each in distinct.tolist()])[places]
