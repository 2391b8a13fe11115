"""The first step of sizing: a machine that keeps to the limits, and settles inside its bands.

Given time and a large enough reservoir, any such machine meets any error.
"""

import math
from dataclasses import replace

import numpy as np

from tngraph.compiler.sizing.blueprint import Shapes, tightest
from tngraph.compiler.sizing.search import Patience, minimise
from tngraph.physics.machine.device import Device
from tngraph.physics.solvers.response import solve

_LEAST_DEPTH, _AMPLE_DEPTH = 0.02, 0.3  # in a band, as shares of it
_NEGLIGIBLE_LOSS = 0.02  # within the family's rough run time


def suits_as_it_is(shapes: Shapes, shape: np.ndarray) -> bool:
    built = shapes.built(shape)
    return bool(
        built and built.rooms.min() >= 0 and _depths(shapes, built.device).min() >= _AMPLE_DEPTH
    )


def settled(shapes: Shapes, start: np.ndarray) -> np.ndarray | None:
    """A shape whose steady states lie well inside their bands, or as far inside as they can.

    Where the losses swamp a machine, nothing shows the way. So they start out negligible, and
    their scale is one more coordinate, which the search raises to 1.
    """
    if (first := shapes.built(start)) is None:
        return None
    technology = shapes.problem.technology
    loss = max(technology.losses(first.device.fanin)) / first.device.epsilon_z + technology.leak
    scale = -math.log(max(loss * first.device.run_time / _NEGLIGIBLE_LOSS, 1.0))
    scaled = {0.0: technology}

    def measure(point: np.ndarray) -> tuple[float, np.ndarray] | None:
        *_, depth, scale = point.tolist()
        if (built := shapes.built(point[:-2])) is None:
            return None
        if scale not in scaled:
            less = technology.with_losses_scaled(math.exp(scale))
            scaled[scale] = replace(less, leak=math.exp(scale) * technology.leak)
        depths = _depths(shapes, replace(built.device, technology=scaled[scale]))
        cost = -scale - 0.5 * depth + 0.01 * math.log(built.device.run_time)  # in that order
        return cost, np.append(tightest(depths - depth), built.rooms)

    bounds = [*shapes.bounds, (_LEAST_DEPTH, _AMPLE_DEPTH)]
    bounds.append((scale - 10 if technology.is_lossy else 0.0, 0.0))
    found = minimise(measure, [*start, _LEAST_DEPTH, scale], bounds, Patience(500, 1e-3))
    built = shapes.built(found.point[:-2]) if found.is_feasible else None
    if built is None or _depths(shapes, built.device).min() < _LEAST_DEPTH / 2:
        return None
    return found.point[:-2]


def _depths(shapes: Shapes, device: Device) -> np.ndarray:
    exponents = device.exponents(shapes.problem.corners.baths)
    return shapes.problem.depths(solve(device, exponents, duration=0)["steady"])
