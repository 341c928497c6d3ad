"""Reading a column of cells as names, numbers or dates."""
