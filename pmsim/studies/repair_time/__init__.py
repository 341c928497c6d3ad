"""The `repair-time` study, which finds when it misleads to assume instant repair."""

from pmsim.studies.repair_time import page as page
