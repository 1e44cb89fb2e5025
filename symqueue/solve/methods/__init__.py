"""The methods for the steady state. `solve/select.py` chooses among them."""
