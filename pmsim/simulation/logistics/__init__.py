"""The resources that a job may wait for: crews, their shifts, and the inventory of spares and parts."""

from pmsim import compiled

compiled.serve(__name__, __path__)
