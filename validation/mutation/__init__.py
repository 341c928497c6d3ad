"""How many deliberate faults the tests catch."""
