"""The `sweep` study, which shows how the metrics move with one or two values."""

from pmsim.studies.sweep import page as page
