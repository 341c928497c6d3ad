"""The `fit` study: estimate a failure model from a log."""

from pmsim.studies.fit import page as page
