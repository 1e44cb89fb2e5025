"""Flags in, text out. SymPy is imported only once a command runs, so that --help is quick."""
