"""The three backends that advance time: SimPy, the compiled event loop, and vectorised NumPy."""

from pmsim import compiled

compiled.serve(__name__, __path__)
