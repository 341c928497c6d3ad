"""Numerical methods that the closed forms share."""
