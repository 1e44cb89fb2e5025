"""L by the peers. This runs only in the peers' own environment."""

import contextlib
import io
import warnings

import line_solver as line
import numpy as np
from line_solver.api.qsys import qsys_dmc
from most_queue.random.map_ph import MAPParams
from most_queue.theory.impatience.mmn import MMnImpatienceCalc
from most_queue.theory.matrix.map_mmc import MapMMcCalc


def line_chain(servers, capacity, lam, mu):
    """E2/M/c/N, by LINE's native Python solver."""
    model = line.Network("queue")
    source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    queue = line.Queue(model, "queue", line.SchedStrategy.FCFS)
    customers = line.OpenClass(model, "customers")
    source.setArrival(customers, line.Erlang(2 * lam, 2))
    queue.setService(customers, line.Exp(mu))
    queue.setNumberOfServers(servers)
    queue.setCapacity(capacity)
    model.link(line.Network.serialRouting(source, queue, sink))
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True):
        solver = line.SolverCTMC(model, lang="python", cutoff=capacity, verbose=False)
        return float(np.max(solver.getAvgQLen()))


def line_deterministic(servers, _capacity, lam, mu):
    """D/M/c."""
    return qsys_dmc(lam, mu, servers)["mean_queue_length"]


def most_queue_map(servers, _capacity, lam, mu):
    """E2/M/c."""
    step = 2.0 * lam
    D0, D1 = np.array([[-step, step], [0, -step]]), np.array([[0, 0], [step, 0.0]])
    return _most_queue_process(servers, D0, D1, lam, mu)


def most_queue_modulated(servers, _capacity, lam, mu):
    """MMPP/M/c, with the rates 1.1 and 0.95 times the mean."""
    D1 = np.diag([1.1 * lam, 0.95 * lam])
    return _most_queue_process(servers, np.array([[-20, 20], [10, -10]]) - D1, D1, lam, mu)


def _most_queue_process(servers, D0, D1, lam, mu):
    calculator = MapMMcCalc(n=servers)
    calculator.set_sources(MAPParams(D0=D0, D1=D1))
    calculator.set_servers(mu)
    return calculator.get_v()[0] * lam


def most_queue_impatient(servers, _capacity, lam, mu):
    """M/M/c+M, with theta = 1/2."""
    calculator = MMnImpatienceCalc(n=servers, theta=0.5)
    calculator.set_sources(lam)
    calculator.set_servers(mu)
    return calculator.get_mean_jobs()
