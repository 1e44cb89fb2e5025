"""Evaluators on NumPy's arrays."""
