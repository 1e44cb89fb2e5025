"""Evaluators: the algorithms and one model, as source that does not need this package."""
