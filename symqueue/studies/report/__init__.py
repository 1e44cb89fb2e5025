"""One document, or one web page, with everything about a queue."""
