"""The Jinja templates, and users' edited copies of them from any release."""
