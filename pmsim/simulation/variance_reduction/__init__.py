"""Estimators that need fewer replications than the plain mean, and the pilot run that prepares them."""

from pmsim import compiled

compiled.serve(__name__, __path__)
