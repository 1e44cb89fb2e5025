"""One model in doubles, as the NumPy, C and JavaScript targets all need it."""
