"""Each numerical algorithm, once, for any kind of number and any departure rates.

These files run as they stand on decimals, on rational functions and on NumPy arrays of points, and
`symqueue.codegen` translates them to C. So, apart from `arithmetic` and `decimals`, they keep to a
small part of Python, which docs/architecture.md describes. The mpmath target copies them into one
module, so top-level names must differ across them all.

"The paper" is El-Taha and Michaud, An Efficient Method to Compute the Stationary Probabilities of
the GI^X/M/c/N Model.
"""
