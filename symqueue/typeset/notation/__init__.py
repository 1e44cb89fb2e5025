"""Mathematics as a mathematician writes it, in LaTeX and in plain text."""
