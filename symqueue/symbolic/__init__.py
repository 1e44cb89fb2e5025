"""Closed forms: the matrix's entries, the measures, and the steps that lead to them."""
