"""A unit's variables, and the reading of the formulas of its jobs, triggers and failure modes."""

from pmsim import compiled

compiled.serve(__name__, __path__)
