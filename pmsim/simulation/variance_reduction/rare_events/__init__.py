"""The forecast of events that a run may have seen too seldom, by which its intervals are widened."""
