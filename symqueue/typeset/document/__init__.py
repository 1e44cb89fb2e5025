"""Pages, and the paragraphs, equations and tables on them."""
