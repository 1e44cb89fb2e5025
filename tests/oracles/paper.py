"""Figures and formulas from El-Taha and Michaud, "An Efficient Method to Compute the Stationary
Probabilities of the GI^X/M/c/N Model"."""

from math import comb, factorial, prod

import sympy
from sympy import Rational as R

from symqueue import mu


def printed_matrix(A, A1, A2, A3):
    """The c = 3, K = 6 matrix. A(k) is A*(k mu), and An is mu^n A*_n(3 mu)."""
    p31 = R(9, 2) * A(1) - 18 * A(2) + R(27, 2) * A(3) + 9 * A1
    p32 = 9 * A(2) - 9 * A(3) - 9 * A1
    p41 = R(27, 4) * A(1) - 54 * A(2) + R(189, 4) * A(3) + R(81, 2) * A1 + R(27, 2) * A2
    p42 = 27 * A(2) - 27 * A(3) - 27 * A1 - R(27, 2) * A2
    p51 = R(81, 8) * A(1) - 162 * A(2) + R(1215, 8) * A(3) + R(567, 4) * A1
    p51 += R(243, 4) * A2 + R(27, 2) * A3
    p52 = 81 * A(2) - 81 * A(3) - 81 * A1 - R(81, 2) * A2 - R(27, 2) * A3
    lower = [
        [p31, p32, 3 * A1, A(3), 0, 0],
        [p41, p42, R(9, 2) * A2, 3 * A1, A(3), 0],
        *[[p51, p52, R(9, 2) * A3, R(9, 2) * A2, 3 * A1, A(3)]] * 2,
    ]
    third = [1 - 3 * A(1) + 3 * A(2) - A(3), 3 * A(1) - 6 * A(2) + 3 * A(3), 3 * A(2) - 3 * A(3)]
    return sympy.Matrix(
        [
            [1 - A(1), A(1), 0, 0, 0, 0, 0],
            [1 - 2 * A(1) + A(2), 2 * A(1) - 2 * A(2), A(2), 0, 0, 0, 0],
            [*third, A(3), 0, 0, 0],
            *[[1 - sum(row), *row] for row in lower],
        ]
    )


def bracket(A, c, i, k):
    head = sum((k * mu) ** r * A(r, c * mu) / factorial(r) for r in range(i - c + 2))
    return A(0, (c - k) * mu) - head


def lemma(A, c, i, j):
    """Region 3 by Lemma 2.2."""
    return sum(
        R(
            (-1) ** (c - j - k) * factorial(c - 1),
            factorial(k - 1) * factorial(c - j - k) * factorial(j),
        )
        * R(c, k) ** (i - c + 2)
        * bracket(A, c, i, k)
        for k in range(1, c - j + 1)
    )


def theorem(A, c, i, j):
    """Any entry by Theorem 2.3, which leaves column 0 of region 3 to the lemma."""
    if j > i + 1:
        return sympy.S.Zero
    if i + 1 <= c:
        terms = ((-1) ** r * comb(i - j + 1, r) * A(0, (j + r) * mu) for r in range(i - j + 2))
        return comb(i + 1, j) * sum(terms)
    if j >= c:
        return (c * mu) ** (i - j + 1) * A(i - j + 1, c * mu) / factorial(i - j + 1)
    if j == 0:
        return lemma(A, c, i, j)

    def product(k):
        return prod(R(c - m, abs(k - m)) for m in range(1, c - j + 1) if m != k)

    return sum(
        (-1) ** (c - j - k)
        * R(c - k, j)
        * product(k)
        * R(c, k) ** (i - c + 2)
        * bracket(A, c, i, k)
        for k in range(1, c - j + 1)
    )


def appendix(A, c, i, j):
    """Regions 1 and 3 by steps 6 and 8 of the appendix."""
    if i < c:
        return R(factorial(i + 1), factorial(j)) * sum(
            R((-1) ** k, factorial(i - j - k + 1) * factorial(k)) * A(0, (j + k) * mu)
            for k in range(i - j + 2)
        )
    return R(factorial(c), factorial(j)) * sum(
        R((-1) ** (c - j - k), factorial(k) * factorial(c - j - k))
        * R(c, k) ** (i - c + 1)
        * bracket(A, c, i, k)
        for k in range(1, c - j + 1)
    )


TABLE_1 = [67958810, 169897026, 212371283, 176976069, 147480057, 122900048, 102416707]
#: In units of 1e-9, as is Table 1.
TABLE_2 = {
    "deterministic": [47234853, 127764093, 254669333, 232414603, 156638062, 107500964, 73778091],
    "erlang(k=2)": [60394802, 153533580, 228194616, 196990341, 150739248, 117912665, 92234748],
    "hyperexponential(probs=[0.8, 0.2], rates=[8, 2])": [
        *(95667547, 170777140, 182173364, 153721590, 148862427, 131909935, 116887997)
    ],
}
