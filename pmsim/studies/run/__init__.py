"""The `run` study, which estimates the cost and the other metrics of one scenario."""

from pmsim.studies.run import page as page
