"""The table of what a design asks of a laboratory."""

from tngraph.analysis.laboratory.data_sheet import DataSheet
from tngraph.physics.technology.units import Units
from tngraph.views.grid import Grid

_NAMES = {
    "loss": "qubit lifetime",
    "leak": "leak",
    "detuning": "detuning",
    "hot_rail": "T of the hot rail",
    "cold_rail": "T of the cold rail",
    "reference_baths": "T of a reference bath",
    "modulator_baths": "T of a modulator's bath",
}


def data_sheet_grid(sheet: DataSheet, units: Units) -> Grid:
    def written(quantity: str, value: float | None) -> str:
        if value is None:
            return "no limit found"
        if quantity == "loss":
            return f"below {units.time(1 / value)}" if value else "at any"
        if quantity == "leak":
            return f"above {units.conductance(value)}"
        if quantity == "detuning":
            return f"beyond ±{units.frequency(value)}"
        return f"beyond ±{100 * value:.3g}%"

    rows = [
        [_NAMES[key], limit.neuron or "-", written(key, limit.fails)]
        + ([written(key, limit.error_doubles)] if sheet.with_noise else [])
        for key, limit in sheet.limits.items()
    ]
    header = ["quantity", "weakest", "fails", *(["error doubles"] if sheet.with_noise else [])]
    notes = [f"Each is changed alone, until with no noise {sheet.failure}."] if rows else []
    if sheet.largest_gap is not None:
        ends = map(units.frequency, (sheet.smallest_gap, sheet.largest_gap))
        notes.append(f"The gaps run from {' to '.join(ends)}.")
    notes += [f"There are no limits here: {sheet.missing}."] if sheet.missing else []
    notes += [f"Warning: {sheet.warning}."] if sheet.warning else []
    return Grid("Data sheet", header if rows else (), rows, notes, left=2)
