"""The simulator: from a scenario and a seed to the totals of each replication. It never uses the closed forms."""
