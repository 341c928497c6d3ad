"""Compiled twins of the model's common kinds, for speed alone. Any other kind is called."""

from pmsim import compiled

compiled.serve(__name__, __path__)
