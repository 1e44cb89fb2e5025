"""The distributions and the measures, each worked out to a single expression."""
