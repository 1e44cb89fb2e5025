"""Frozen, validated descriptions of a queue, and their text form."""
