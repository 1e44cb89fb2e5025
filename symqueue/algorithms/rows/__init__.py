"""The rows of D, which says how many leave between two arrivals, and of the matrix P."""
