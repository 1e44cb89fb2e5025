"""Numbers as they are written in different places."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from symqueue.errors import SymqueueError

_NUMBER = re.compile(r"[-+−]?(?:[0-9][0-9.,'’ ]{0,60}|[.,][0-9]{1,60})(?:[eE][-+]?[0-9]{1,3})?")
#: Written so, the mark could be either a decimal mark or a separator of thousands.
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def is_number(cell: str) -> bool:
    """Whether the cell looks like a number in some country's way of writing."""
    return bool(_NUMBER.fullmatch(cell))


def decimal_mark(cells: Iterable[str], usual: str | None) -> str:
    """The column's decimal mark. `usual` is the one that the file's layout suggests."""
    votes, doubtful, bare = {".": 0, ",": 0}, None, False
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            bare = True
        elif _EITHER.fullmatch(cell):
            doubtful = cell
        elif is_number(cell):
            repeated = cell.count(cell[last]) > 1
            votes[".,".replace(cell[last], "") if repeated else cell[last]] += 1
    if any(votes.values()) or doubtful is None:
        return max(votes, key=lambda mark: votes[mark])
    mark = doubtful[-4]
    if mark == usual or (mark == "." and not (usual == "," and bare)):
        return mark
    raise SymqueueError(
        f"{doubtful} could have a decimal mark or a separator of thousands: "
        "give --decimal point or --decimal comma."
    )


def number_reader(mark: str) -> Callable[[str], Decimal]:
    """A function that reads a cell exactly, or raises ValueError."""
    other = ".,".replace(mark, "")
    grouping = f"[{other}'’ ]"
    whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:{grouping}[0-9]{{3}})+)"
    valid = re.compile(rf"[-+−]?{whole}(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?")
    plain = str.maketrans(mark + "−", ".-", other + "'’ ")

    def read(cell: str) -> Decimal:
        if not (is_number(cell) and valid.fullmatch(cell)):
            raise ValueError("no number")
        return Decimal(cell.translate(plain))

    return read
