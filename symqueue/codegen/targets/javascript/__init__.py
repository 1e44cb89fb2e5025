"""Evaluators in JavaScript."""
