"""The arbitrary-precision solver.

It imports only `chain`, `errors`, `inputs`, mpmath and the standard library, because the mpmath
target copies these files into each evaluator. Top-level names must differ across all of them.
"""
