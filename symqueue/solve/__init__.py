"""The arbitrary-precision solver: it chooses the algorithms for a queue, and their precision.

Outside the package it imports only mpmath and the standard library, because the mpmath target
copies these files into each evaluator. Top-level names must differ across all of them.
"""
