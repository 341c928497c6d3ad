"""Closed forms for plants, and for the system of a fleet with `required_up`."""
