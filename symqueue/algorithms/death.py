"""What happens between two arrivals: customers only leave.

D(m, j) is the chance that m customers just after an arrival have become j just before the next.
"""

from collections.abc import Iterator

from symqueue.algorithms.field import Scalar


def busy(customers: int, servers: int) -> int:
    """The rate at which `customers` leave, in units of the service rate."""
    return min(customers, servers)


def rows_upward(last_row: list[Scalar], servers: int) -> Iterator[list[Scalar]]:
    """D(m, 0..m) for m = N, N - 1, ..., 0, from the first of them.

    D commutes with the death process's generator, so with r = `busy`

        r(m) D(m-1, j) = (r(m) - r(j)) D(m, j) + r(j+1) D(m, j+1).

    Only positive terms are added, so no digit is lost.
    """
    row = last_row
    zero = 0 * row[0]
    rates = [zero + busy(j, servers) for j in range(min(len(row), servers + 1))]
    for m in range(len(row) - 1, 0, -1):
        yield row
        rate = busy(m, servers)
        share = 1 / rates[rate]
        mixed = [
            (slower * here + leaving * above) * share
            for slower, here, leaving, above in zip(
                rates[rate:0:-1], row, rates[1:], row[1 : rate + 1], strict=False
            )
        ]
        # While every server is busy, the row only shifts.
        row = mixed + row[rate + 1 :]
    yield row
