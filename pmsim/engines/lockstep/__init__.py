"""Units that share nothing, as lanes of NumPy arrays that each do one job at a step."""
