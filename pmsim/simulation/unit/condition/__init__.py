"""Condition monitoring: hidden failures, defects, degradation, and the inspections that find them."""

from pmsim import compiled

compiled.serve(__name__, __path__)
