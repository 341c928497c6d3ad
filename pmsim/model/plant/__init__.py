"""Fleets and plants: equipment, the block diagram, shocks, crews and parts."""
