"""From a file or a frame to a failure log. `reader.py` takes the steps in order."""
