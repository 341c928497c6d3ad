"""Statistical inference from a failure log, and the scenarios that carry its estimates."""
