"""When a unit's planned tasks fall due, and which is done if several are due together."""

from pmsim import compiled

compiled.serve(__name__, __path__)
