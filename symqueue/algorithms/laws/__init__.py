"""What the algorithms ask of the inter-arrival time, and three kinds of law that answer."""
