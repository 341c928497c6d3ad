"""From replications to estimates with their errors."""
