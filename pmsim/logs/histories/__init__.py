"""Turning the parsed rows into the history of each unit, in running time since new."""
