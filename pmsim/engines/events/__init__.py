"""The compiled event loop, which runs the rules for whatever lockstep cannot, or runs more slowly."""

from pmsim import compiled

compiled.serve(__name__, __path__)
