"""What the one-bit cells of Yosys's library do, whichever file they come in."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tngraph.circuit.gate import Gate, Kind, Table
from tngraph.errors import Location
from tngraph.formats.clocks import Edge
from tngraph.formats.latches import Level


def _multiplexer(data: str, selects: str) -> tuple[str, Table]:
    cubes = (
        f"{'-' * k}1".ljust(len(data), "-") + f"{k:0{len(selects)}b}"[::-1]
        for k in range(len(data))
    )
    return data + selects, Table(tuple(cubes))


GATES: dict[str, tuple[str, Kind | Table]] = {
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
    "DFF": ("C", "CRV"),
    "DFFE": ("CE", "CRVE"),
    "DFFSR": ("CSR",),
    "DFFSRE": ("CSRE",),
    "ALDFF": ("CL",),
    "ALDFFE": ("CLE",),
    "SDFF": ("CRV",),
    "SDFFE": ("CRVE",),
    "SDFFCE": ("CRVE",),
    "DLATCH": ("E", "ERV"),
    "DLATCHSR": ("ESR",),
    "SR": ("SR",),
}


def gate_of(cell_type: str, signal: Callable[[str], str], where: Location) -> Gate:
    """One of `GATES`. `signal` names what is on a pin."""
    pins, function = GATES[cell_type]
    inputs = tuple(map(signal, pins))
    if isinstance(function, Table):
        return Gate("table", inputs, function, where)
    return Gate(function, inputs, None, where)


@dataclass(frozen=True)
class Storage:
    """A flip-flop or a latch."""

    settings: dict[str, str]  # the letter that its type gives each pin
    resets_if_enabled: bool

    @property
    def pins(self) -> list[str]:
        controls = [pin for pin in self.settings if pin != "V"]
        return [*controls, *["D"] * (controls != ["S", "R"]), *["AD"] * ("L" in controls), "Q"]

    def stores(
        self, signal: Callable[[str], str], add_mux: Callable[[str, str, str], str]
    ) -> tuple[str, Edge | Level]:
        """What it stores, and when.

        `signal` names what is on a pin, or the constant "0" or "1". `add_mux` gets a select and
        the signals for its 0 and its 1, and names the result.
        """
        settings = self.settings

        def overridden(usual: str, pin: str, forced: str, when_active: bool = True) -> str:
            ends = usual, signal(forced)
            ends = ends if (settings[pin] == "P") == when_active else ends[::-1]
            return add_mux(signal(pin), *ends)

        # Load, set and reset, of which the later overrides the earlier.
        values = {"L": "AD", "S": "1", "R": settings.get("V", "0")}
        forcing = {pin: value for pin, value in values.items() if pin in settings}
        data = signal("D" if "D" in self.pins else "Q")
        trigger: Edge | Level
        if "C" in settings:
            trigger = Edge(signal("C"), settings["C"] == "P")
            if "E" in settings and not self.resets_if_enabled:
                data = overridden(data, "E", "Q", when_active=False)
        else:
            enable, open_at = signal("E" if "E" in settings else "0"), int(settings.get("E") != "N")
            for pin in forcing:
                enable = overridden(enable, pin, str(open_at))
            trigger = Level(enable, open_at)
        for pin, value in forcing.items():
            data = overridden(data, pin, value)
        if self.resets_if_enabled:
            data = overridden(data, "E", "Q", when_active=False)
        return data, trigger


def storage_of(cell_type: str) -> Storage | None:
    if found := re.fullmatch(r"\$_([A-Z]+)_([PN01]+)_", cell_type):
        for pins in _STORAGE.get(found[1], ()):
            if re.fullmatch("".join("[01]" if pin == "V" else "[PN]" for pin in pins), found[2]):
                return Storage(dict(zip(pins, found[2], strict=True)), found[1] == "SDFFCE")
    return None
