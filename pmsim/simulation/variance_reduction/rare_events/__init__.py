"""The forecast of the events that a run may have seen too seldom. The run's intervals are widened to allow for them.

`forecast.py` is the entry point. `results/rare_events.py` turns each event into a variance.
"""
