"""Searches for the best values of a scenario's decision variables."""
