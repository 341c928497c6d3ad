"""The statistics of the output: summaries of replications that merge, and the estimates made from them."""
