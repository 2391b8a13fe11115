"""Reading Verilog, structural or behavioural, through Yosys."""

import re
from collections.abc import Mapping

from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError
from tngraph.formats.reading import ReadOptions
from tngraph.formats.verilog.modules import Sources
from tngraph.formats.verilog.source import gather_parts
from tngraph.formats.verilog.yosys_cells import circuit_from_cells
from tngraph.formats.verilog.yosys_steps import synthesise


def read_verilog(text: str, file: str, options: ReadOptions) -> Circuit:
    return read_verilog_files({file: text}, options)


def read_verilog_files(texts: Mapping[str, str], options: ReadOptions) -> Circuit:
    """One design from the texts of several files, which share their macros in this order."""
    settings = "".join(
        f" -chparam {_script_word(name)} {_script_number(name, value)}"
        for name, value in options.params.items()
    )
    sources = Sources(gather_parts(texts), options.top)
    steps = [*sources.steps(), f"hierarchy -check -top \\{_script_word(sources.top)}{settings}"]
    module = synthesise(steps, sources.parts, sources.folders)
    return circuit_from_cells(sources.top, module, sources.parts, options)


def _script_word(name: str) -> str:
    if not re.fullmatch(r'[^\s;#"-][^\s;#"]*', name):
        raise InputError(f"`{name}` cannot be the name of a Verilog module or parameter")
    return name


def _script_number(name: str, value: int) -> str:
    if not isinstance(value, int) or not -(2**31) <= value < 2**31:
        raise InputError(f"the parameter `{name}` must be a whole number of 32 bits")
    return f"32'sd{value % 2**32}"
