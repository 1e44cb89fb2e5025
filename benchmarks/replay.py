"""A bursty log of 10,000 arrivals on 27 servers, beside one simulated run in Ciw."""

import ciw
import numpy as np
from timing import best_in_turn, report

from symqueue import Queue, read_arrivals, replay

ARRIVALS, SERVERS, SERVICE_TIME = 10_000, 27, 2


def bursty_gaps():
    """Spells of 100 arrivals, at rates from far below what the servers can do to twice that."""
    rng = np.random.default_rng(1)
    rates = rng.choice([0.5, 5, 27], ARRIVALS // 100).repeat(100)
    return rng.exponential(1 / rates).round(6).tolist()


def main():
    gaps = bursty_gaps()
    log = read_arrivals(gaps[1:], values="gaps", steady=False)

    def ours():
        return replay(Queue(SERVERS, service_time=SERVICE_TIME), log).Wq

    def theirs():
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([*gaps, float("inf")])],
            service_distributions=[ciw.dists.Exponential(1 / SERVICE_TIME)],
            number_of_servers=[SERVERS],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(ARRIVALS)
        return np.mean([x.waiting_time for x in simulation.get_all_records()])

    ciw.seed(1)
    (our_time, Wq), (their_time, their_Wq) = best_in_turn(ours, theirs, repeats=3)
    assert abs(their_Wq / Wq - 1) < 0.3, f"Ciw gives {their_Wq}, and symqueue {Wq}"
    report("replay of 10,000 arrivals", our_time, their_time, "one run of Ciw", 1)
