"""Closed forms for hidden failures, defects and degradation."""
