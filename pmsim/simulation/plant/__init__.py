"""How units act on each other: the block diagram, standby, shocks, halts and opportunistic maintenance."""

from pmsim import compiled

compiled.serve(__name__, __path__)
