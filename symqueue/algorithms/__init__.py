"""The embedded Markov chain, for any kind of number: decimals, fractions or expressions."""
