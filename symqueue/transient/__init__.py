"""A queue followed in time, by uniformisation on NumPy arrays of doubles or of decimals.

The notation is that of `symqueue.algorithms`. See A. Jensen, Markoff chains as an aid in the study
of Markoff processes, Skandinavisk Aktuarietidskrift 36 (1953), 87-91.
"""
