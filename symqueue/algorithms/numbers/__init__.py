"""What the algorithms ask of numbers, and the kinds of number that need code of their own."""
