"""Exact values, by formula or by numerical integration, against which the simulation is checked.

`forms.py` finds the closed forms that apply to a scenario, among those in `fleets/`, `plants/` and `inspections/`.
`classics.py` and the modules named after authors hold published models with their optimisers. Nothing here imports the
simulator, so the two check each other.
"""
