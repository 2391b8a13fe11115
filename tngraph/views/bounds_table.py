"""The table of each kind of neuron's distance from the thermodynamic relations."""

from tngraph.analysis.costs.bounds import Bounds
from tngraph.views.grid import Grid, figure, left_out

_RELATIONS = (
    "Uncertainty, σ·V/J² ≥ 2, holds for steady classical jumps; coherence may beat it.",
    "Kinetic, A·V/J² ≥ 1, holds for the same. Both are taken at the start and the end of the run.",
    "Speed, Σ ≥ 2W·artanh(W/N), holds for any run of jumps with local detailed balance.",
    "J and V are the flux into z and its variance, and σ and A the collector's rates of entropy",
    "and of flips. A run produces Σ in all, and moves W quanta net in N flips.",
)


def bounds_grid(bounds: Bounds, most: int) -> Grid:
    shown = bounds.neurons[:most]
    rows = [
        [
            f"{each.neuron} and {each.count - 1:,} alike" if each.count > 1 else each.neuron,
            str(each.cases),
            *map(figure, (each.uncertainty, each.kinetic, each.speed, each.variance_ratio)),
        ]
        for each in shown
    ]
    notes = [
        *left_out(len(bounds.neurons), most, "kinds of neuron"),
        *(f"{each.neuron} has no figures: {each.missing}." for each in shown if each.missing),
        "A distance is a relation's left side over its right, in the nearest case: 1 is the bound.",
        bounds.method,
        *_RELATIONS,
        *([f"Warning: {bounds.warning}."] if bounds.warning else []),
    ]
    header = ["neuron", "cases", "uncertainty", "kinetic", "speed", "most V over the noise law's"]
    return Grid("Thermodynamic bounds", header, rows, notes, left=1)
