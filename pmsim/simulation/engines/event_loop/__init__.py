"""The compiled event loop. It can run every scenario, and gives the same history as SimPy."""

from pmsim import compiled

compiled.serve(__name__, __path__)
