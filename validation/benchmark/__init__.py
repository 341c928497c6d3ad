"""pmsim timed beside its peers."""
