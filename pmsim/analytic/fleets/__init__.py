"""Closed forms for one unit, or for a fleet of identical units."""
