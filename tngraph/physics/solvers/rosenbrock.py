"""The Rosenbrock method RODAS3, whose last stage is its error."""

import numpy as np

from tngraph.kernels import subroutine

STAGES = 4
GAMMA = 0.5
ARGUMENT = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [2, 0, 0, 0], [2, 0, 1, 0], [2, 0, 1, 1]], float)
"""For each stage, the weights of the earlier ones in its argument; then in the solution."""
MEMORY = np.array([[0, 0, 0], [4, 0, 0], [1, -1, 0], [1, -1, -8 / 3]], float)
"""Their weights in its right-hand side."""


@subroutine
def step_factor(error: float) -> float:
    """On the next step, from the error of this one in units of its tolerance."""
    return min(max(0.9 * (error + 1e-30) ** (-1 / 3), 0.1), 30.0)
