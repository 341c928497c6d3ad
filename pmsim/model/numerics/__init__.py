"""Numerical methods that the model's formulas share."""
