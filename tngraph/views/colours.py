"""One scale from hot to cold, for diagrams, plots and the report."""

from tngraph.physics.technology.model import Technology

HOT, MIDDLE, COLD = "#f4845f", "#f7f3ec", "#6fb1ea"
DEEP_HOT, DEEP_COLD = "#c23b22", "#1f63b0"
UNKNOWN = "#d4d4d8"
FEEDBACK = "#15803d"
INK, FAINT = "#27272a", "#71717a"


def colour_of(beta: float, technology: Technology) -> str:
    if beta != beta:
        return UNKNOWN
    position = min(max((beta - technology.midpoint) / (technology.swing / 2), -1), 1)
    ends = bytes.fromhex(MIDDLE[1:]), bytes.fromhex((COLD if position > 0 else HOT)[1:])
    return "#" + bytes(round(a + (b - a) * abs(position)) for a, b in zip(*ends, strict=True)).hex()
