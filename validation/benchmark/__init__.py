"""pmsim timed beside its peers and its first release."""
