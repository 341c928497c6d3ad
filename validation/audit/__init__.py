"""An audit of the intervals and the advice of pmsim, on scenarios that are drawn at random."""
