"""From a model to the kernel: SymPy expressions become mpmath functions and exact fractions."""
