"""The Runge–Kutta pair of Dormand and Prince."""

import numpy as np

from tngraph.kernels import inlined, subroutine

SOLUTION, ERROR = 6, 7
TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
"""The weights of the earlier slopes in each of six stages, in the solution and in its error."""


@inlined
def increment(row: int, step: float, slopes: np.ndarray, out: np.ndarray) -> None:
    """The change over `step` by one row of the tableau."""
    for index in range(len(out)):
        out[index] = 0.0
    for earlier in range(row):
        weight, slope = step * TABLEAU[row, earlier], slopes[earlier]
        for index in range(len(out)):
            out[index] += weight * slope[index]


@subroutine
def growth(error: float) -> float:
    """The factor on the next step, from the error of this one in units of its tolerance."""
    return min(max(0.9 * (error + 1e-30) ** -0.2, 0.1), 8.0)
