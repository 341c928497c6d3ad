"""The `update` study: Park and Jun's Bayesian update of a prior with a log."""

from pmsim.studies.update import page as page
