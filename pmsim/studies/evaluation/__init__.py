"""Evaluates scenarios, compares them on common random numbers, and decides which one to advise."""
