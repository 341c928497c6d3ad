"""The language of formulas: its syntax, its arithmetic, and the fields of a scenario that accept it."""
