"""Copies as much of this package as a model can reach into one Python file."""
