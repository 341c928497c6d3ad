"""What a simulation gives back: totals for each replication, curves over time and the event log."""

from pmsim import compiled

compiled.serve(__name__, __path__)
