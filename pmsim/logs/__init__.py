"""Reading a failure log from a file or a Python table. `reader.py` is the entry point, and `log.py` the result.

`files/` finds the grid of cells, `parsing/` reads cells as names, numbers and dates, `columns/` decides what each
column holds, and `histories/` turns the rows into each unit's history in running time. `round_trip.py` gathers
all the questions about a log into one refusal.
"""
