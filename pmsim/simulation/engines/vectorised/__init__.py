"""The vectorised backend, which simulates thousands of independent units at once in NumPy arrays."""
