"""D(m, j) as a linear form in the transform's values, with coefficients that no law changes."""

from math import comb, factorial
from typing import Any

from gmpy2 import mpq

#: (n, k) stands for mu^n A*_n(k mu). In particular (0, 0) is 1.
Basis = tuple[int, int]
#: Exact rational coefficients, in the paper's order: 1, A*(mu), A*(2 mu), ..., A*_1, A*_2, ...
Form = dict[Basis, Any]

#: What each of the paper's regions is, for a legend.
REGIONS = {1: "nobody waits", 2: "all servers stay busy", 3: "the queue empties", 4: "impossible"}


def region(servers: int, m: int, j: int) -> int:
    """The paper's region of D(m, j): 1 if nobody waits, 2 if all servers stay busy, 3 if the
    queue empties, and 4 if the entry is zero."""
    if j > m:
        return 4
    if m <= servers:
        return 1
    return 2 if j >= servers else 3


class DeathForms:
    """The theorem of El-Taha and Michaud for `servers` servers, with like terms collected."""

    def __init__(self, servers: int) -> None:
        self.servers = servers
        self._power_sums: dict[tuple[int, int], Any] = {}

    def _survivors(self, m: int, j: int) -> dict[int, int]:
        """C(m, j) y^j (1 - y)^(m - j), as coefficients of the powers of y."""
        return {k: (-1) ** (k - j) * comb(m, j) * comb(m - j, k - j) for k in range(j, m + 1)}

    def _power_sum(self, j: int, power: int) -> Any:
        """The inner sum of region 3. Rows and orders with one difference share it."""
        if (j, power) not in self._power_sums:
            c = self.servers
            self._power_sums[j, power] = sum(
                mpq(weight, (c - k) ** power)
                for k, weight in self._survivors(c, j).items()
                if k < c
            )
        return self._power_sums[j, power]

    def form(self, m: int, j: int) -> Form:
        """D(m, j).

        >>> {basis: str(x) for basis, x in DeathForms(3).form(4, 2).items()}
        {(0, 2): '9', (0, 3): '-9', (1, 3): '-9'}
        """
        c = self.servers
        where = region(c, m, j)
        if where == 4:
            return {}
        if where == 1:
            return {(0, k): mpq(weight) for k, weight in self._survivors(m, j).items()}
        if where == 2:
            return {(m - j, c): mpq(c ** (m - j), factorial(m - j))}
        waiting = m - c
        scale = c**waiting
        form = {
            (0, k): mpq(weight * scale, (c - k) ** waiting)
            for k, weight in self._survivors(c, j).items()
            if k < c
        }
        for n in range(waiting):
            form[n, c] = -scale * self._power_sum(j, waiting - n) / factorial(n)
        form[waiting, c] = mpq((-1) ** (c - j) * comb(c, j) * scale, factorial(waiting))
        return form
