"""What several studies need: scoring scenarios, searching their settings, and setting them side by side."""
