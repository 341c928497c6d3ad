"""Monte Carlo simulation of maintenance policies."""

__version__ = "0.1.0"
