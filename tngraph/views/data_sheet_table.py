"""The table of what a design asks of a laboratory."""

from tngraph.analysis.laboratory.data_sheet import BindingQubit, DataSheet, HeatTime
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
_FILMS = "Thin metal films keep theirs for up to 25 ms at 40 mK, falling as T⁻⁴ (cond-mat/0104083)."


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
    notes += _binding_notes(sheet.binding_qubit, units) + _heat_notes(sheet.heat_time, units)
    if sheet.largest_gap is not None:
        ends = map(units.frequency, (sheet.smallest_gap, sheet.largest_gap))
        notes.append(f"The gaps run from {' to '.join(ends)}.")
    notes += [f"There are no limits here: {sheet.missing}."] if sheet.missing else []
    notes += [f"Warning: {sheet.warning}."] if sheet.warning else []
    return Grid("Data sheet", header if rows else (), rows, notes, left=2)


def _binding_notes(qubit: BindingQubit | None, units: Units) -> list[str]:
    if qubit is None:
        return []
    is_input = qubit.place.startswith("input")
    which = f"The qubit of input {qubit.place[5:]}" if is_input else f"The {qubit.place} qubit"
    has = f"it has {units.time(1 / qubit.loss)}, and " if qubit.loss else ""
    fails = f"below {units.time(1 / qubit.fails)}" if qubit.fails else "at any"
    return [f"{which} has the lifetime that binds: {has}by it alone {qubit.neuron} fails {fails}."]


def _heat_notes(time: HeatTime | None, units: Units) -> list[str]:
    if time is None or not (time.assumed or time.fails):
        return []
    assumed = units.time(time.assumed) if time.assumed else "no leak"
    fails = f", and fails below {units.time(time.fails)}" if time.fails else ""
    return [
        f"The largest reservoir, of {time.neuron}, must keep its heat for a time C/leak: the "
        f"design assumes {assumed}{fails}.",
        *([_FILMS] if units else []),
    ]
