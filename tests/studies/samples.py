"""Samples that are built from given numbers, to test the statistics behind the studies' findings."""

import numpy as np

from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments
from pmsim.results.sample import Sample

RANDOM = np.random.default_rng(1).uniform(1, 3, (2, 400))


def sample_of(*costs, rare_events=(), **others):
    """A sample with these costs for each scenario, and `others` as further quantities of the first."""
    columns = {f"{position}/cost": np.array(values, dtype=float) for position, values in enumerate(costs)}
    columns |= {f"0/{name}": np.array(values, dtype=float) for name, values in others.items()}
    return Sample(
        "batch",
        Moments.of(columns),
        tuple(Histogram.of(np.array(each, dtype=float)) for each in costs),
        rare_events=rare_events,
    )
