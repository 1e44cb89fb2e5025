"""The entries of the transition matrix, and the equations that define them."""
