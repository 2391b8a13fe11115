"""The one-bit cells of Yosys's library, as the gates and latches of a BLIF file."""

import re
from collections.abc import Collection, Sequence

from tngraph import limits
from tngraph.circuit.gate import Gate, Kind, Table
from tngraph.errors import InputError, Location, did_you_mean

CONSTANTS: dict[str, Kind] = {"$false": "zero", "$true": "one", "$undef": "zero"}
"""Nets that Yosys may leave undefined, with the values that it gives them otherwise."""


def _multiplexer(data: str, selects: str) -> tuple[str, Table]:
    cubes = (
        f"{'-' * k}1".ljust(len(data), "-") + f"{k:0{len(selects)}b}"[::-1]
        for k in range(len(data))
    )
    return data + selects, Table(tuple(cubes))


_GATES: dict[str, tuple[str, Kind | Table]] = {
    "$_BUF_": ("A", "wire"),
    "$_NOT_": ("A", "not"),
    "$_AND_": ("AB", "and"),
    "$_NAND_": ("AB", "nand"),
    "$_OR_": ("AB", "or"),
    "$_NOR_": ("AB", "nor"),
    "$_XOR_": ("AB", "xor"),
    "$_XNOR_": ("AB", "xnor"),
    "$_ANDNOT_": ("AB", Table(("10",))),
    "$_ORNOT_": ("AB", Table(("1-", "-0"))),
    "$_MUX_": ("SAB", "mux"),
    "$_NMUX_": ("SAB", Table(("00-", "1-0"))),
    "$_MUX4_": _multiplexer("ABCD", "ST"),
    "$_MUX8_": _multiplexer("ABCDEFGH", "STU"),
    "$_MUX16_": _multiplexer("ABCDEFGHIJKLMNOP", "STUV"),
    "$_AOI3_": ("ABC", Table(zeros=("11-", "--1"), default=1)),
    "$_OAI3_": ("ABC", Table(("00-", "--0"))),
    "$_AOI4_": ("ABCD", Table(zeros=("11--", "--11"), default=1)),
    "$_OAI4_": ("ABCD", Table(("00--", "--00"))),
}
# The letters that end a storage cell's type give the polarity of each of these pins in turn,
# except that V is the value to which R resets.
_STORAGE = {
    "DFF": ("C", "CRV"), "DFFE": ("CE", "CRVE"), "DFFSR": ("CSR",), "DFFSRE": ("CSRE",),
    "ALDFF": ("CL",), "ALDFFE": ("CLE",), "SDFF": ("CRV",), "SDFFE": ("CRVE",),
    "SDFFCE": ("CRVE",), "DLATCH": ("E", "ERV"), "DLATCHSR": ("ESR",), "SR": ("SR",),
}  # fmt: skip

Gates = list[tuple[str, Gate]]
Links = Sequence[tuple[str, str]]


def expand_cell(
    kind: str, links: Links, table: str | None, where: Location
) -> tuple[Gates, list[str] | None]:
    """A cell's gates, and the words of its `.latch` if it stores a bit. `table` is a LUT's."""
    if kind in _GATES:
        order, function = _GATES[kind]
        pins = _pins(kind, links, [*order, "Y"], where)
        inputs = tuple(pins[pin] for pin in order)
        if isinstance(function, Table):
            return [(pins["Y"], Gate("table", inputs, function, where))], None
        return [(pins["Y"], Gate(function, inputs, None, where))], None
    if kind == "$lut":
        return [_lookup(links, table, where)], None
    if kind == "$_FF_":
        pins = _pins(kind, links, ["D", "Q"], where)
        return [], [pins["D"], pins["Q"]]
    if found := re.fullmatch(r"\$_([A-Z]+)_([PN01]+)_", kind):
        for letters in _STORAGE.get(found[1], ()):
            if re.fullmatch("".join("[01]" if c == "V" else "[PN]" for c in letters), found[2]):
                settings = dict(zip(letters, found[2], strict=True))
                wanted = [*letters.replace("V", ""), *["D"] * (letters != "SR")]
                pins = _pins(kind, links, [*wanted, *["AD"] * ("L" in letters), "Q"], where)
                return _storage(found[1], settings, pins, where)
    if kind in ("$_TBUF_", "$tribuf"):
        raise InputError("tri-state logic is not supported: a signal is 0 or 1", where)
    hint = did_you_mean(kind, _GATES) if kind.startswith("$_") else ""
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


def _storage(
    family: str, settings: dict[str, str], pins: dict[str, str], where: Location
) -> tuple[Gates, list[str]]:
    state = pins["Q"]
    gates: Gates = []

    def choice(pin: str, active: str, idle: str) -> str:
        ends = (idle, active) if settings[pin] == "P" else (active, idle)
        # A blank cannot occur in a BLIF name, so this never clashes with one.
        name = f"{state} next{len(gates)}"
        gates.append((name, Gate("mux", (pins[pin], *ends), None, where)))
        return name

    values = {"L": pins.get("AD", ""), "S": "$true", "R": "$false"}
    if settings.get("V") == "1":
        values["R"] = "$true"
    forcing = [pin for pin in values if pin in settings]  # the later overrides the earlier
    has_enable = "C" in settings and "E" in settings
    data = pins.get("D", state)
    if has_enable and family != "SDFFCE":
        data = choice("E", data, state)
    for pin in forcing:
        data = choice(pin, values[pin], data)
    if family == "SDFFCE":  # its reset waits for the enable
        data = choice("E", data, state)
    if "C" in settings:
        return gates, [data, state, "re" if settings["C"] == "P" else "fe", pins["C"]]
    is_open = choice("E", "$true", "$false") if "E" in settings else "$false"
    for pin in forcing:
        is_open = choice(pin, "$true", is_open)
    return gates, [data, state, "ah", is_open]
