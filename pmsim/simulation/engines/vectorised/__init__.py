"""The vectorised backend, which simulates thousands of independent units at once in NumPy arrays.

Each position in the arrays is called a lane, and holds one unit of one replication. The lanes that are simulated
together are a batch. `batch.py` has the main loop, and `unit.py` the event rules.
"""
