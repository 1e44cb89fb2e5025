"""The service rate that best trades the cost of speed against waiting and lost customers."""

from scipy.optimize import minimize

from symqueue import Queue

desk = Queue.from_kendall("E2/M/3/6", arrival_rate=5).compile("numpy", gradient=True)


def cost(rates):
    solution = desk.solve(mu=rates[0])
    return 4 * rates[0] + 2 * solution.Lq + 50 * solution.loss_probability


def slope(rates):
    by_mu = desk.gradient(mu=rates[0])["mu"]
    return [4 + 2 * by_mu.Lq + 50 * by_mu.loss_probability]


if __name__ == "__main__":
    print(f"{minimize(cost, x0=[2], jac=slope, bounds=[(0.5, 10)]).x[0]:.6f}")
