"""Evaluators in C99."""
