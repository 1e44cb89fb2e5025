"""The solution as `formulas` prints it: a short chain of definitions."""
