"""The `fit --level-column` study: fit a gamma or a Wiener process to readings of wear."""

from pmsim.studies.degradation import page as page
