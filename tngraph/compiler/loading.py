"""From a file or a text to a circuit, whatever the format."""

import importlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, check_type, did_you_mean
from tngraph.files import PathLike, clean_text, decode_text, read_bytes, read_text
from tngraph.formats.aiger import is_binary_aiger, read_aiger
from tngraph.formats.reading import ReadOptions

# For each extension: the module that reads it, and the options that it has a use for.
_FORMATS = {
    "tn": ("language", ("top", "params")),
    "bench": ("bench", ()),
    "blif": ("blif", ("top",)),
    "pla": ("pla", ()),
    "aag": ("aiger", ()),
    "aig": ("aiger", ()),
    "kiss2": ("kiss", ()),
    "kiss": ("kiss", ()),
    "truth": ("truth", ()),
    "csv": ("csv_table", ("outputs",)),
    "tsv": ("csv_table", ("outputs",)),
    "v": ("verilog", ("top", "params")),
    "sv": ("verilog", ("top", "params")),
}
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--)", re.IGNORECASE)


def load(
    path: PathLike,
    *,
    params: Mapping[str, int] | None = None,
    top: str | None = None,
    cut_registers: bool = False,
    outputs: Sequence[str] | None = None,
) -> Circuit:
    """Read a circuit. The extension gives the format.

    `params` sets the top circuit's parameters, and `top` names it. `cut_registers` makes each
    register an input and an output. `outputs` names the output columns of a CSV table.
    """
    data, file = read_bytes(path), str(path)
    options = _options(params, top, cut_registers, outputs)
    kind = _checked_format(extension_of(path), options, file)
    if kind == "aiger" and is_binary_aiger(data):
        circuit = read_aiger(data, file, options)
    else:
        circuit = _read(decode_text(data, file), file, kind, options)
    return circuit.cut() if cut_registers else circuit


def parse(
    text: str,
    *,
    format: str = "tn",
    params: Mapping[str, int] | None = None,
    top: str | None = None,
    cut_registers: bool = False,
    outputs: Sequence[str] | None = None,
) -> Circuit:
    """Read a circuit from a string, in the format of the extension `format`. See `load`."""
    check_type(text, str, "text")
    options = _options(params, top, cut_registers, outputs)
    kind = _checked_format(str(format).removeprefix("."), options, "<text>")
    circuit = _read(decode_text(text.encode("utf-8", "replace"), "<text>"), "<text>", kind, options)
    return circuit.cut() if cut_registers else circuit


def extension_of(path: PathLike) -> str:
    # Notepad and mail programs add `.txt` to a name that they do not know.
    return Path(re.sub(r"(?i)(\.\w+)\.txt$", r"\1", str(path))).suffix[1:].lower()


def source_files(path: PathLike) -> list[str]:
    """A circuit's file, and those that it uses."""
    if extension_of(path) in ("v", "sv"):
        from tngraph.formats.verilog_source import gather_parts

        return [part.file for part in gather_parts(read_text(path), str(path)).values()]
    if extension_of(path) != "tn" or not re.search(r"(?i)\buse\b", text := read_text(path)):
        return [str(path)]
    from tngraph.language.library import gather

    return gather(text, str(path)).files


def _options(
    params: Mapping[str, int] | None, top: str | None, cut: bool, outputs: Sequence[str] | None
) -> ReadOptions:
    if not isinstance(params, Mapping | None):
        raise InputError("`params` must be a mapping", hint='as in params={"N": 8}')
    columns = (outputs,) if isinstance(outputs, str) else tuple(outputs or ())
    return ReadOptions(top, dict(params or {}), cut, columns or None)


def _checked_format(extension: str, options: ReadOptions, file: str) -> str:
    if extension.lower() not in _FORMATS:
        known = [f".{each}" for each in _FORMATS]
        hint = did_you_mean(f".{extension}", known) or f"a circuit ends in {', '.join(known)}"
        if extension.lower() == "json":
            hint = "a netlist is read with `load_netlist`"
        message = f"unknown format `.{extension}`" if extension else "the name has no extension"
        raise InputError(message, Location(file), hint)
    kind, used = _FORMATS[extension.lower()]
    for option, flag in (("top", "--top"), ("params", "--param"), ("outputs", "--outputs")):
        if getattr(options, option) and option not in used:
            raise InputError(f"{flag} has no meaning for a .{extension} file", Location(file))
    return kind


def _read(text: str, file: str, kind: str, options: ReadOptions) -> Circuit:
    text = clean_text(text)
    if not text.strip():
        raise InputError("the file is empty", Location(file, 1, 1))
    if page := _WEB_PAGE.match(text):
        where = Location.at_offset(file, text, page.start(1) - 1, len(page[1]) + 1)
        raise InputError("this is an HTML page, not a circuit", where, "download the raw file")
    if kind == "aiger":
        return read_aiger(text.encode(), file, options)
    if kind == "language":
        from tngraph.language.elaboration import elaborate
        from tngraph.language.library import gather

        return elaborate(gather(text, file), options.top, options.params)
    reader = getattr(importlib.import_module(f"tngraph.formats.{kind}"), f"read_{kind}")
    return reader(text, file, options)
