"""From a model to the algorithms: SymPy expressions become functions and exact fractions."""
