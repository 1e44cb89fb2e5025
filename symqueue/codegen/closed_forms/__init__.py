"""The closed forms as Python, printed from the expressions that the LaTeX is printed from."""
