"""The `trace` study, which lists the events of one replication."""

from pmsim.studies.trace import page as page
