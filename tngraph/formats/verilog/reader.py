"""Reading Verilog, structural or behavioural, through Yosys."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress

from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError
from tngraph.formats.reading import ReadOptions
from tngraph.formats.verilog.arrays import Arrays
from tngraph.formats.verilog.modules import Sources
from tngraph.formats.verilog.source import code_of, files_named, folders_for, gather_parts
from tngraph.formats.verilog.yosys_cells import circuit_from_cells
from tngraph.formats.verilog.yosys_steps import synthesise


def read_verilog(text: str, file: str, options: ReadOptions) -> Circuit:
    return read_verilog_files({file: text}, options)


def read_verilog_files(texts: Mapping[str, str], options: ReadOptions) -> Circuit:
    """One design from the texts of several files, which share their macros in this order."""
    sources, steps = _reading(texts, options)
    arrays = Arrays(steps, sources.parts, sources.folders)
    parts = arrays.simulated_parts()
    module = synthesise(steps, parts, sources.folders)
    return circuit_from_cells(sources.top, module, parts, options, arrays.split_words)


def files_used(texts: Mapping[str, str]) -> list[str]:
    """The given files, those that they include, and those that they may load into an array."""
    parts = gather_parts(texts).values()
    files = [part.file for part in parts]
    if not any("$readmem" in part.text for part in parts):
        return files
    # Another top or parameter may choose any name that is written out.
    for part in parts:
        for name in re.findall(r'"([^"\n]+)"', code_of(part.text)):
            files += map(str, files_named(name, folders_for(part.file, texts)))
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        sources, steps = _reading(texts, ReadOptions())
        files += map(str, Arrays(steps, sources.parts, sources.folders).files())
    return list(dict.fromkeys(files))


def _reading(texts: Mapping[str, str], options: ReadOptions) -> tuple[Sources, list[str]]:
    """With the steps that make Yosys elaborate the top module."""
    settings = "".join(
        f" -chparam {_script_word(name)} {_script_number(name, value)}"
        for name, value in options.params.items()
    )
    sources = Sources(gather_parts(texts), options.top)
    hierarchy = f"hierarchy -check -top \\{_script_word(sources.top)}{settings}"
    return sources, [*sources.steps(), hierarchy]


def _script_word(name: str) -> str:
    if not re.fullmatch(r'[^\s;#"-][^\s;#"]*', name):
        raise InputError(f"`{name}` cannot be the name of a Verilog module or parameter")
    return name


def _script_number(name: str, value: int) -> str:
    if not isinstance(value, int) or not -(2**31) <= value < 2**31:
        raise InputError(f"the parameter `{name}` must be a whole number of 32 bits")
    return f"32'sd{value % 2**32}"
