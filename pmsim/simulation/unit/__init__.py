"""One unit: its clock, its failure modes, its work orders and what they cost."""

from pmsim import compiled

compiled.serve(__name__, __path__)
