"""A folder for each language in which an evaluator can be written."""
