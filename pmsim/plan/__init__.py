"""A scenario laid out for the engines, and the limits on its size."""
