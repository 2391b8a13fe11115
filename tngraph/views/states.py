"""A signal's temperature as a colour and in words, judged by its own levels."""

import numpy as np

from tngraph.analysis.levels import Levels
from tngraph.physics.machine.reading import read
from tngraph.physics.technology.model import Technology
from tngraph.views.colours import colour_of


def colour_among(levels: Levels, beta: float, technology: Technology) -> str:
    on_rails = technology.midpoint + float(levels.coldness(beta)) * technology.swing / 2
    return colour_of(on_rails, technology)


def state_among(levels: Levels, beta: float, technology: Technology) -> str:
    """With its reading only if the read levels apply to the signal."""
    if beta != beta:
        return "invalid input"
    units = technology.units
    if not levels.gap:
        return units.temperature(beta) if units else f"β {beta:.3g}"
    level = units.temperature(beta) if units else f"β {beta:.3f}"
    return f"{level} → {'01X'[read(np.array(beta), technology)]}"
