"""Output. Python decides what is said, and the Jinja templates lay it out."""
