"""A signal's temperature as a colour and in words, judged by its own levels."""

from tngraph.analysis.levels import Levels
from tngraph.physics.technology.model import Technology
from tngraph.views.colours import colour_of
from tngraph.views.diagrams.network import state_of


def colour_among(levels: Levels, beta: float, technology: Technology) -> str:
    on_rails = technology.midpoint + float(levels.coldness(beta)) * technology.swing / 2
    return colour_of(on_rails, technology)


def state_among(levels: Levels, beta: float, technology: Technology) -> str:
    """With its reading only if the read levels apply to the signal."""
    if levels.gap or beta != beta:
        return state_of(beta, technology)
    return technology.units.temperature(beta) if technology.units else f"β {beta:.3g}"
