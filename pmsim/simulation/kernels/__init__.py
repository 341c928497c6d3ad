"""Compiled forms of the model's intensities, distributions, effects and triggers. They exist only for speed."""

from pmsim import compiled

compiled.serve(__name__, __path__)
