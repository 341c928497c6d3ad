"""Deciding what each column of a grid holds, and reading it. `parsed_file.py` takes the steps in order."""
