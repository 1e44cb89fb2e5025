"""Frozen, validated descriptions of a queue, and their text form."""

# A law can be named in text once its class exists, so each file of laws is loaded here.
from symqueue.model import arrivals, densities, empirical, markovian, own_transform, phase_type  # noqa: F401
