"""Files of arrivals, as people really save them."""
