"""The worked solution of a queue: one module for each kind of argument."""
