"""The general parts of a discrete-event simulation: the event calendar, random streams and statistics."""

from pmsim import compiled

compiled.serve(__name__, __path__)
