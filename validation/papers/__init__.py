"""Each paper's tables and figures, recomputed and simulated."""
