"""Exact arithmetic for the closed forms.

rational_functions   cancelled fractions, by FLINT
choice               the kind of number in which a chain is solved
inlining             a chain of definitions, as one expression
moment_series        the value of an alternating series in binomial moments
"""
