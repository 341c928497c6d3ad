"""Blocks of replications, run here, on workers or on a cluster, and their checkpoints."""
