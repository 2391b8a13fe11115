"""From a file or a text to a circuit, whatever the format."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from tngraph.circuit.garbage import collecting_seldom
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, check_type, did_you_mean
from tngraph.files import PathLike, clean_text, decode_text, read_bytes, read_text
from tngraph.formats.bus_comments import with_commented_buses
from tngraph.formats.gates.aiger import is_binary_aiger, read_aiger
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
    "txt": ("csv_table", ("outputs",)),
    "xlsx": ("csv_table", ("outputs",)),
    "eqn": ("eqn", ()),
    "v": ("verilog", ("top", "params")),
    "sv": ("verilog", ("top", "params")),
    "json": ("yosys_json", ("top",)),
}
_READER_HOMES = {
    **{kind: f"gates.{kind}" for kind in ("bench", "blif", "eqn")},
    **{kind: f"tables.{kind}" for kind in ("pla", "kiss", "truth", "csv_table")},
    "verilog": "verilog.reader",
    "yosys_json": "verilog.yosys_json",
}
_VERILOG = ("v", "sv", "vh", "svh")
_YOSYS_JSON = re.compile(r'"modules"\s*:\s*\{')
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|head|body|\?xml|!--)", re.IGNORECASE)

Source = PathLike | Sequence[PathLike]


def load(
    path: Source,
    *,
    params: Mapping[str, int] | None = None,
    top: str | None = None,
    cut_registers: bool = False,
    outputs: Sequence[str] | None = None,
) -> Circuit:
    """Read a circuit from a file. A saved netlist is read by `load_netlist`.

    Args:
        path: A file, or a list of Verilog files that make one design. Its extension gives the
            format: .tn; Verilog (.v, .sv); Yosys's .json; .blif, .bench, .eqn, .pla, .aag, .aig,
            .kiss2, .kiss or .truth; or a truth table (.csv, .tsv, .txt, .xlsx).
        params: Whole numbers for the top circuit's parameters, as in {"N": 8}; .tn and Verilog.
        top: The circuit or module to take, where a file has several.
        cut_registers: Whether to make each register an input and an output, as `Circuit.cut` does.
        outputs: The names of a table's output columns; by default they are found from its layout.

    Returns:
        A `Circuit`.

    Example:
        >>> import tngraph as tn
        >>> from pathlib import Path
        >>> _ = Path("flip.tn").write_text("circuit flip<N = 1>(a[N]) -> (y[N]) { y = ~a }")
        >>> tn.load("flip.tn", params={"N": 3}).inputs
        ('a[0]', 'a[1]', 'a[2]')
    """
    options, paths = _options(params, top, cut_registers, outputs), _listed(path)
    circuit = _load_several(paths, options) if len(paths) > 1 else _load_one(paths[0], options)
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
    """Read a circuit from a string.

    Args:
        text: What a file would hold.
        format: The extension that such a file would have, as "tn", "v", "blif" or "csv".
        params, top, cut_registers, outputs: As for `load`.

    Returns:
        A `Circuit`.

    Example:
        >>> import tngraph as tn
        >>> tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }")
        <Circuit differ: 2 inputs, 1 output, 1 gate>
    """
    check_type(text, str, "text")
    options = _options(params, top, cut_registers, outputs)
    kind = _checked_format(str(format).removeprefix("."), options, "<text>")
    circuit = _read(decode_text(text.encode("utf-8", "replace"), "<text>"), "<text>", kind, options)
    return circuit.cut() if cut_registers else circuit


def extension_of(path: PathLike) -> str:
    # Notepad and mail programs add `.txt` to a name that they do not know.
    added = rf"(?i)(\.({'|'.join(_FORMATS)}))\.txt$"
    return Path(re.sub(added, r"\1", str(path))).suffix[1:].lower()


def is_netlist_file(path: PathLike) -> bool:
    """Whether it is for `load_netlist`: any JSON but Yosys's."""
    if extension_of(path) != "json":
        return False
    return not (os.path.isfile(path) and _YOSYS_JSON.search(read_text(path)))


def source_files(path: Source) -> list[str]:
    """A circuit's files, and those that they use."""
    paths = _listed(path)
    path = paths[0]
    if len(paths) > 1 or extension_of(path) in _VERILOG:
        from tngraph.formats.verilog.reader import files_used

        return files_used({str(each): read_text(each) for each in paths})
    if extension_of(path) == "blif":
        from tngraph.formats.gates.blif import searched_files

        return list(searched_files(read_text(path), str(path)))
    if extension_of(path) != "tn" or not re.search(r"(?i)\buse\b", text := read_text(path)):
        return [str(path)]
    from tngraph.language.library import gather

    return gather(text, str(path)).files


def _listed(source: Source) -> list[PathLike]:
    """Each file once."""
    paths: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not paths:
        raise InputError("the list of files is empty")
    for path in paths:
        check_type(path, str | os.PathLike, "the name of a file")
    return paths if len(paths) == 1 else list({os.path.realpath(p): p for p in paths}.values())


def _load_one(path: PathLike, options: ReadOptions) -> Circuit:
    data, file = read_bytes(path), str(path)
    kind = _checked_format(extension_of(path), options, file)
    if kind == "aiger" and is_binary_aiger(data):
        return read_aiger(data, file, options)
    if kind == "csv_table":
        from tngraph.formats.tables.columns import table_text

        return _read(table_text(data, file), file, kind, options)
    return _read(decode_text(data, file), file, kind, options)


def _load_several(paths: list[PathLike], options: ReadOptions) -> Circuit:
    from tngraph.formats.verilog.reader import read_verilog_files

    for path in paths:
        if extension_of(path) not in _VERILOG:
            message = "this is no Verilog file, and only those make one design together"
            raise InputError(message, Location(str(path)), "give one file")
    _checked_format("v", options, str(paths[0]))
    texts = {str(path): _checked_text(read_text(path), str(path)) for path in paths}
    return read_verilog_files(texts, options)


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
        if extension.lower() in ("xls", "ods"):
            hint = "save it as .xlsx or as CSV"
        message = f"unknown format `.{extension}`" if extension else "the name has no extension"
        raise InputError(message, Location(file), hint)
    kind, used = _FORMATS[extension.lower()]
    for option, flag in (("top", "--top"), ("params", "--param"), ("outputs", "--outputs")):
        if getattr(options, option) and option not in used:
            raise InputError(f"{flag} has no meaning for a .{extension} file", Location(file))
    return kind


def _checked_text(text: str, file: str) -> str:
    if not text.strip():
        raise InputError("the file is empty", Location(file, 1, 1))
    if page := _WEB_PAGE.match(text):
        where = Location.at_offset(file, text, page.start(1) - 1, len(page[1]) + 1)
        raise InputError("this is an HTML page, not a circuit", where, "download the raw file")
    return text


def _read(text: str, file: str, kind: str, options: ReadOptions) -> Circuit:
    text = _checked_text(clean_text(text), file)
    if kind == "yosys_json" and not _YOSYS_JSON.search(text):
        hint = "a netlist is read with `load_netlist`"
        raise InputError("this JSON is not a circuit from Yosys", Location(file), hint)
    circuit = _read_as(kind, text, file, options)
    return with_commented_buses(circuit, text, file) if kind in ("language", "blif") else circuit


@collecting_seldom()
def _read_as(kind: str, text: str, file: str, options: ReadOptions) -> Circuit:
    if kind == "aiger":
        return read_aiger(text.encode(), file, options)
    if kind == "language":
        from tngraph.language.elaboration import elaborate
        from tngraph.language.library import gather

        return elaborate(gather(text, file), options.top, options.params)
    reader = resolve_name(f"tngraph.formats.{_READER_HOMES[kind]}:read_{kind}")
    return reader(text, file, options)
