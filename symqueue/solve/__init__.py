"""The arbitrary-precision solver: a `System` goes in, and a `Solution` comes out.

`select.py` chooses one of the `methods`. Those ask the `laws` of arrivals for a transform, or for
`rows` of the probabilities D(m, j) of departures between two arrivals, and run the package's
`algorithms` on decimals. The notation is in `algorithms/__init__.py`.

Beyond the algorithms it imports only mpmath and the standard library, because the mpmath target
copies these files into each evaluator. Top-level names must differ across all of them.
"""
