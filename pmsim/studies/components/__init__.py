"""The `fit --by` study: fit each component of a log, and rank the components."""

from pmsim.studies.components import page as page
