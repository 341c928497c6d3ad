"""What happens to a unit, in plain scalar Python that is compiled when pmsim is installed."""

from pmsim import compiled

compiled.serve(__name__, __path__)
