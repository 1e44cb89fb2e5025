"""Evaluators of any precision, which need only mpmath."""
