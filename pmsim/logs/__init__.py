"""From a file to a failure log."""
