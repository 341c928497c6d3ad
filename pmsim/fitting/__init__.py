"""From a failure log to a model."""
