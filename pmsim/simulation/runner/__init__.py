"""Running replications in blocks, in this process, on joblib's workers or on a cluster, and saving checkpoints."""
