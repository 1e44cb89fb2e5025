"""The transition matrix of the embedded chain."""

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.departures import ENDLESS_SERVERS
from symqueue.algorithms.numbers.arithmetic import Vector, afford, all_of
from symqueue.algorithms.rows.death import DeathRows
from symqueue.progress import track


def usual_corner(servers: int) -> int:
    """With unlimited room, the number of states of P that are given unless a size is asked for."""
    return 7 if servers == ENDLESS_SERVERS else servers + 4


def fill_transitions(
    deaths: DeathRows, admission: Admission, top: int, states: int, matrix: Vector
) -> None:
    """Write the first `states` rows and columns of P into `matrix`, row by row.

    P(i, j) is the sum over k of P(k get in) D(i + k, j). Levels above `top` are left out.
    """
    afford(min(top, states + admission.largest) * min(admission.largest, states) * states // 2)
    for place in range(states * states):
        matrix[place] = 0
    for level in track(range(top, -1, -1), "States", top + 1):
        row = deaths.at(level, level, 0)
        for i in range(max(level - admission.largest, 0), min(level + 1, states)):
            chance = admission.outcome(i, level - i)
            if not all_of(chance == 0):
                for j in range(min(level + 1, states)):
                    matrix[i * states + j] = matrix[i * states + j] + chance * row[level - j]
