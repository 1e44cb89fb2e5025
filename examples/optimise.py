"""The service rate that best trades the cost of speed against waiting and lost customers."""

from scipy.optimize import minimize_scalar

from symqueue import Queue

desk = Queue.from_kendall("E2/M/3/6", arrival_rate=5).compile("numpy")


def cost(service_rate):
    solution = desk.solve(mu=service_rate)
    return 4 * service_rate + 2 * solution.Lq + 50 * solution.loss_probability


if __name__ == "__main__":
    print(f"{minimize_scalar(cost, bounds=(0.5, 10), method='bounded').x:.6f}")
