"""The two simulation engines, the rules they share, and the runner that feeds them."""
