"""The elimination of `Chain`, where each probability need only be right beside 1.

A row is then a list of whole numbers, and these are packed into the fields of one long one. Adding
a multiple of one row to another is then a single operation, which is many times quicker.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import mpmath

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.elimination import climb
from symqueue.algorithms.numbers.decimals import ZERO
from symqueue.progress import track
from symqueue.solve.whole_numbers import Whole


class Packing:
    """Rows of up to `length` numbers of either sign, in units of 10**-`digits`. A field has room
    for the product of two such numbers, of a size up to 2**30."""

    def __init__(self, digits: int, length: int) -> None:
        self.digits, self.bits = digits, (10**digits).bit_length()
        self._bytes = self.bits // 4 + 9
        self._field = 8 * self._bytes
        self._half, self._full = 1 << self._field - 1, mpmath.libmp.MPZ((1 << self._field) - 1)
        self._ones = ((self._full + 1) ** length - 1) // self._full

    def wholes(self, values: Sequence[Decimal]) -> list[int]:
        """The `values`, in these units."""
        return [int(Decimal(x).scaleb(self.digits)) for x in values]

    def decimal(self, whole: int) -> Decimal:
        """What so many units stand for."""
        return Decimal(whole).scaleb(-self.digits)

    def packed(self, values: Sequence[int]) -> Whole:
        """The row whose first number is in the lowest field."""
        half, size = self._half, self._bytes
        fields = [(x + half).to_bytes(size, "little") for x in values]
        row = int.from_bytes(b"".join(fields), "little")
        ones = self._ones & (1 << self._field * len(values)) - 1
        return row - ones * self._half

    def split(self, row: Whole) -> tuple[Whole, Whole]:
        """The first number, and the row of the others."""
        row += self._half
        return (row & self._full) - self._half, row >> self._field

    def total(self, row: Whole) -> Whole:
        """The sum of the numbers."""
        return (row + self._half) % self._full - self._half

    def shortened(self, row: Whole, bits: int) -> Whole:
        """The row with so many `bits` taken off the end of each number."""
        halves = self._ones << self._field - 1
        return ((row + halves) >> bits & self._ones * (self._full >> bits)) - (halves >> bits)


def packed_stationary(
    packing: Packing, admission: Admission, falls: Iterable[Whole], tops: Sequence[Whole]
) -> list[Decimal]:
    """pi, where `falls` are the rows of D from the capacity down, and the rows of the highest
    states start with the `tops`. Levels that are too rare to show hold 0."""
    capacity, reach, unit = admission.capacity, admission.reach, 10**packing.digits
    rows, visits, bottom = [row * unit for row in tops], [ZERO] * (capacity * reach), 0
    rows += [0] * (reach - len(rows))
    reaching = [ZERO] * (reach + 1)
    for level, fall in zip(track(range(capacity, 0, -1), "States", capacity), falls, strict=False):
        if level >= capacity - 1:
            admission.reaching(level, reaching)
            stays, *chances = packing.wholes(reaching)
        _, descent = packing.split(rows.pop(0) + stays * fall)
        leaves = packing.total(descent)
        if leaves < unit:
            bottom = level
            break
        bits = leaves.bit_length() - packing.bits
        descent, divisor, exactly = (
            packing.shortened(descent, bits),
            leaves >> bits,
            Decimal(int(leaves)),
        )
        rows.append(0)
        for below, chance in enumerate(chances[:level]):
            lands, row = packing.split(rows[below] + chance * fall if chance else rows[below])
            rows[below] = row + lands // divisor * descent
            visits[(level - 1) * reach + below] = int(lands) / exactly
    weights = [ZERO] * (capacity + 1)
    whole = Decimal(climb(admission, visits, bottom, weights, False))
    return [weight / whole for weight in weights]
