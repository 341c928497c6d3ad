"""Turnbull's (1976) estimate of the share failed by each age, from interval-censored lives, which needs no model."""

import numpy as np

from pmsim.logs.arrays import Vector
from pmsim.logs.log import FAILURE, Spells

_MOST_AGES, _ROUNDS = 200, 2000


def turnbull(lives: Spells) -> tuple[Vector, Vector]:
    """Some ages, and the share failed by each. Each spell is a life that was observed from new.

    With many distinct ages, the intervals are widened to a grid of them.
    """
    survived = lives.lengths[lives.closing_events != FAILURE]
    upper, lower = lives.failure_times, lives.failure_times - lives.failure_widths
    ages = np.unique(np.concatenate([[0.0], lower, upper, survived]))
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _MOST_AGES).round().astype(int))]
    # Cell k runs from age k to age k + 1, and the last cell has no end.
    ends = np.append(np.searchsorted(ages, upper), np.full(len(survived), len(ages)))
    starts = np.minimum(np.searchsorted(ages, np.append(lower, survived), side="right") - 1, ends - 1)
    (starts, ends), counts = np.unique([starts, ends], axis=1, return_counts=True)
    shares = np.full(len(ages), 1 / len(ages))
    for _ in range(_ROUNDS):
        below = np.append(0.0, shares.cumsum())
        weights = counts / np.maximum(below[ends] - below[starts], 1e-300)
        covering = np.bincount(starts, weights, len(ages) + 1) - np.bincount(ends, weights, len(ages) + 1)
        shares *= covering.cumsum()[:-1].clip(min=0) / counts.sum()
    return ages[1:], shares.cumsum()[:-1]
