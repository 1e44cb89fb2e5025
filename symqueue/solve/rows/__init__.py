"""Rows of D by sums that cancel, and so need more digits than they give."""
