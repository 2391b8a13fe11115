"""The one-bit cells of Yosys's library, as the gates and latches of a BLIF file."""

from collections.abc import Collection, Sequence

from tngraph import limits
from tngraph.circuit.gate import Gate, Kind, Table
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.formats.cell_library import GATES, Storage, gate_of, storage_of
from tngraph.formats.clocks import Edge

CONSTANTS: dict[str, Kind] = {"$false": "zero", "$true": "one", "$undef": "zero"}
"""Nets that Yosys may leave undefined, with the values that it gives them otherwise."""


Gates = list[tuple[str, Gate]]
Links = Sequence[tuple[str, str]]


def expand_cell(
    kind: str, links: Links, table: str | None, where: Location
) -> tuple[Gates, list[str] | None]:
    """A cell's gates, and the words of its `.latch` if it stores a bit. `table` is a LUT's."""
    if kind in GATES:
        pins = _pins(kind, links, [*GATES[kind][0], "Y"], where)
        return [(pins["Y"], gate_of(kind, pins.__getitem__, where))], None
    if kind == "$lut":
        return [_lookup(links, table, where)], None
    if kind == "$_FF_":
        pins = _pins(kind, links, ["D", "Q"], where)
        return [], [pins["D"], pins["Q"]]
    if storage := storage_of(kind):
        return _latch(storage, _pins(kind, links, storage.pins, where), where)
    if kind in ("$_TBUF_", "$tribuf"):
        raise InputError("tri-state logic is not supported: a signal is 0 or 1", where)
    hint = did_you_mean(kind, GATES) if kind.startswith("$_") else ""
    hint = hint or "run `synth` in Yosys before `write_blif`"
    raise InputError(f"`{kind}` is no one-bit cell of Yosys, and no model", where, hint)


def _pins(kind: str, links: Links, wanted: Collection[str], where: Location) -> dict[str, str]:
    pins: dict[str, str] = {}
    for pin, signal in links:
        if pin not in wanted or pin in pins or not signal:
            hint = f"write pin=signal once for each of {', '.join(wanted)}"
            raise InputError(f"cannot connect `{pin}` of `{kind}`", where.narrowed_to(pin), hint)
        pins[pin] = signal
    if missing := [pin for pin in wanted if pin not in pins]:
        raise InputError(f"the pin `{missing[0]}` of `{kind}` is not connected", where)
    return pins


def _lookup(links: Links, table: str | None, where: Location) -> tuple[str, Gate]:
    width = max(len(links) - 1, 1)
    limits.check_limit("inputs to a LUT", width, limits.TABULATED_INPUTS, where)
    order = [f"A[{k}]" for k in range(width)] if width > 1 else ["A"]
    pins = _pins("$lut", links, [*order, "Y"], where)
    if table is None or table.strip("01") or "1" in table[: -(1 << width)]:
        hint = "give `write_blif` the option -param, or leave out -icells"
        raise InputError(f"this `$lut` needs a `.param LUT` of {1 << width} bits", where, hint)
    ones = (f"{row:0{width}b}"[::-1] for row, bit in enumerate(table[::-1]) if bit == "1")
    return pins["Y"], Gate("table", tuple(pins[pin] for pin in order), Table(tuple(ones)), where)


def _latch(storage: Storage, pins: dict[str, str], where: Location) -> tuple[Gates, list[str]]:
    gates: Gates = []

    def add_mux(*inputs: str) -> str:
        # A blank cannot occur in a BLIF name, so this never clashes with one.
        name = f"{pins['Q']} next{len(gates)}"
        gates.append((name, Gate("mux", inputs, None, where)))
        return name

    data, trigger = storage.stores((pins | {"0": "$false", "1": "$true"}).__getitem__, add_mux)
    if isinstance(trigger, Edge):
        return gates, [data, pins["Q"], "re" if trigger.rising else "fe", pins["C"]]
    return gates, [data, pins["Q"], "ah" if trigger.open_at else "al", trigger.signal]
