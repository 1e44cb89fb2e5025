"""The kinds of exact number in which a chain is solved."""
