"""Evaluators. A target is a module here and a folder of templates."""
