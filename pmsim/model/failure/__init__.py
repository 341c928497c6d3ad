"""How a unit fails: failure modes, their intensities, virtual age, defects and degradation."""
