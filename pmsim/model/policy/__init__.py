"""The maintenance policy: the jobs, the triggers that make them due, and their effects."""
