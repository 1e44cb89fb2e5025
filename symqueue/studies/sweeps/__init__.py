"""The measures over a grid of parameters."""
