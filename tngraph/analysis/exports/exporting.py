"""`export`: a design in a format for other tools."""

from tngraph.analysis.exports.qutip_bridge import write_qutip_script
from tngraph.circuit.graph import Circuit
from tngraph.compiler.loading import extension_of
from tngraph.errors import InputError, Location, check_choice
from tngraph.files import PathLike, write_file
from tngraph.formats.gates.blif_writer import write_blif
from tngraph.formats.gates.tn_writer import write_tn
from tngraph.formats.machines.logic import circuit_of
from tngraph.formats.machines.parameters import write_graphml, write_parameters
from tngraph.formats.verilog.writer import write_verilog
from tngraph.netlist.model import Netlist, check_netlist

_OF_LOGIC = {"blif": write_blif, "verilog": write_verilog, "tn": write_tn}
_OF_NETLISTS = {"csv": write_parameters, "graphml": write_graphml, "qutip": write_qutip_script}
TARGETS = (*_OF_LOGIC, *_OF_NETLISTS)


def export(
    design: Circuit | Netlist, path: PathLike | None = None, *, to: str | None = None
) -> str:
    """Write a design in a format for other tools.

    Args:
        design: A `Circuit` or a `Netlist`.
        path: A file to write as well; by default none.
        to: The format; by default that of the path's extension. "blif", "verilog" (.v) and "tn"
            hold a circuit's logic, or that which a netlist's physics computes. "csv", "graphml"
            and "qutip" (.py) hold a netlist's parameters.

    Returns:
        The text.

    Example:
        >>> import tngraph as tn
        >>> text = tn.export(tn.parse("circuit flip(a) -> (y) { y = ~a }"), "flip.blif")
        >>> ".outputs y" in text, tn.load("flip.blif").evaluate({"a": 0})
        (True, {'y': 1})
    """
    target = export_target(path, to)
    if isinstance(design, Circuit) and target in _OF_LOGIC:
        text = _OF_LOGIC[target](design)
    else:
        check_netlist(design)
        assert isinstance(design, Netlist)
        text = (
            _OF_LOGIC[target](circuit_of(design))
            if target in _OF_LOGIC
            else _OF_NETLISTS[target](design)
        )
    if path is not None:
        write_file(path, text)
    return text


def export_target(path: PathLike | None, to: str | None) -> str:
    stated = str(to).lower() if to else extension_of(path or "")
    target = {"v": "verilog", "py": "qutip"}.get(stated, stated)
    if not to and target not in TARGETS:
        where = Location(str(path)) if path else None
        raise InputError(
            "cannot tell which format to write", where, f"give --to {'|'.join(TARGETS)}"
        )
    check_choice("format", target, TARGETS)
    return target
