"""Closed forms and their optimisers. Nothing here imports an engine."""
