"""The transition matrix on a page."""
