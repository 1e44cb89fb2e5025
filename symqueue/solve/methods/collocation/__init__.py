"""Unlimited room with abandonment, in a time that does not grow with the length of the queue."""
