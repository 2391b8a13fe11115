"""Two Rosenbrock methods, in Hairer and Wanner's form. The last stage of each is its error.

`arguments` has, for each stage, the weights of the earlier ones in its argument, and then their
weights in the solution. `memory` has their weights in its right-hand side.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import subroutine


class Method(NamedTuple):
    gamma: float
    arguments: np.ndarray  # (stages + 1, stages)
    memory: np.ndarray  # (stages, stages)

    @property
    def flux_weights(self) -> np.ndarray:
        """Of each stage's linearised flux, in the quanta of the whole step."""
        stages = np.eye(len(self.memory)) / self.gamma - self.memory
        return np.linalg.solve(stages.T, self.arguments[-1])


def _method(gamma: float, arguments: list[list[float]], memory: list[list[float]]) -> Method:
    def padded(rows: list[list[float]]) -> np.ndarray:
        return np.array([row + [0.0] * (len(memory) + 1 - len(row)) for row in [[], *rows]])

    return Method(gamma, padded(arguments), padded(memory))


RODAS3 = _method(
    0.5,
    [[0.0], [2.0, 0.0], [2.0, 0.0, 1.0], [2.0, 0.0, 1.0, 1.0]],
    [[4.0], [1, -1], [1, -1, -8 / 3]],
)
"""Its small weights round least, which matters where time scales lie 1e100 apart."""

_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
RODAS4 = _method(
    0.25,
    [
        [1.544],
        [0.9466785280815826, 0.2557011698983284],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817],
        _FIFTH,
        [*_FIFTH, 1.0],
        [*_FIFTH, 1.0, 1.0],
    ],
    [
        [-5.6688],
        [-2.430093356833875, -0.2063599157091915],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
        [
            8.083246795921522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ],
    ],
)


@subroutine
def step_factor(error: float, order: int) -> float:
    """On the next step, from the error of this one in units of its tolerance."""
    return min(max(0.9 * (error + 1e-30) ** (-1 / order), 0.1), 30.0)
