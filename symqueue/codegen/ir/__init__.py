"""The algorithms in a form that belongs to no language, and the passes over that form."""
