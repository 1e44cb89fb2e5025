"""Unlimited room with abandonment, in a time that does not grow with the length of the queue.

The offered wait is the time for which a customer who never abandons would wait. Its density obeys
an integral equation, which `fit.py` solves by collocation with the exponentials of `rates.py`.
`lower_levels.py` adds the levels at which a server is free, `steady_state.py` and `wait.py` give
the results, and `method.py` adds terms until two fits agree.
"""
