"""Yosys, run in a process of its own, since it exits on a syntax error."""

import importlib.util
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import msgspec

from tngraph import limits
from tngraph.errors import InputError, Location, warn
from tngraph.formats.reading import ReadOptions
from tngraph.formats.tools import started

SOURCE = "design.v"
_FOLDER = "beside"
_RUN_SCRIPT = f"""
import os, resource
os.dup2(1, 2)
try:
    resource.setrlimit(resource.RLIMIT_AS, ({limits.YOSYS_BYTES}, {limits.YOSYS_BYTES}))
except (OSError, ValueError):
    pass
from pyosys import libyosys
libyosys.run_pass("script steps.ys", libyosys.Design())
"""
# Yosys builds carries with look-ahead, while a rippled one costs two neurons a bit.
_RIPPLE_CARRY = rb"""
(* techmap_celltype = "$lcu" *)
module _10_ripple #(parameter WIDTH = 2) (input [WIDTH-1:0] P, G, input CI, output [WIDTH-1:0] CO);
  wire [WIDTH:0] carry = {CO, CI};
  assign CO = G | P & carry[WIDTH-1:0];
endmodule
"""
_WARNINGS_SHOWN = 10


def synthesise(text: str, file: str, options: ReadOptions) -> tuple[str, dict[str, Any]]:
    """The top module's name, and the module as one-bit cells in Yosys's JSON."""
    top = options.top or (_only_module(text, file) if options.params else None)
    choice = f"-top \\{_script_word(top)}" if top else "-auto-top"
    for name, value in options.params.items():
        choice += f" -chparam {_script_word(name)} {_script_number(name, value)}"
    steps = [
        f"read_verilog -sv -noblackbox -I{_FOLDER} {SOURCE}",
        f"hierarchy -check {choice}",
        "proc -noopt -norom",
        "flatten -noscopeinfo",
        "memory_collect",
        "memory_map",
        "insbuf",
        "techmap -map ripple.v -map +/techmap.v",
        "write_json design.json",
    ]
    files: dict[str, bytes | Path] = {
        SOURCE: text.encode("utf-8", "replace"),
        "steps.ys": "\n".join(steps).encode(),
        "ripple.v": _RIPPLE_CARRY,
        _FOLDER: Path(file).parent,
    }
    with started(_command(file), files, limits.YOSYS_SECONDS) as job:
        if not job.wait():
            raise InputError(f"Yosys took over {limits.YOSYS_SECONDS} s", Location(file))
        log, result = job.log, job.read("design.json")
        if job.process.returncode or result is None:
            raise _failure(log, text.split("\n"), file)
    for line in list(dict.fromkeys(re.findall(r"(?m)^.*Warning: .*", log)))[:_WARNINGS_SHOWN]:
        warn(*_located(line.replace("Warning: ", ""), text.split("\n"), file))
    modules = msgspec.json.decode(result.decode("utf-8", "replace"))["modules"]
    for name, module in modules.items():
        if "top" in module["attributes"]:
            return top or name, module
    raise InputError("the file holds no module", Location(file))


def locate(source: str, lines: list[str], file: str) -> Location | None:
    """The place of the first `file:line.column` of the user's that Yosys mentions."""
    found = re.search(rf"(?:{re.escape(SOURCE)}|{_FOLDER}/([^:|]+)):(\d+)(?:\.(\d+))?", source)
    if not found:
        return None
    line, column = int(found[2]), int(found[3] or 0)
    if found[1]:
        return Location(str(Path(file).parent / found[1]), line, column)
    return Location(file, line, column, 1, lines[line - 1] if 0 < line <= len(lines) else "")


def _command(file: str) -> list[str]:
    if importlib.util.find_spec("pyosys"):
        return [sys.executable, "-c", _RUN_SCRIPT]
    if program := shutil.which("yosys"):
        return [program, "-L", "log.txt", "-q", "-s", "steps.ys"]
    raise InputError("Verilog needs Yosys", Location(file), "install pyosys, or put yosys on PATH")


def _only_module(text: str, file: str) -> str:
    code = re.sub(r"(?s)//[^\n]*|/\*.*?\*/", " ", text)
    names = re.findall(r"\bmodule\s+\\?([^\s(#;]+)", code)
    unused = [name for name in names if len(re.findall(rf"\b{re.escape(name)}\b", code)) == 1]
    if len(unused or names) != 1:
        raise InputError("cannot tell whose parameters to set", Location(file), "give --top")
    return str((unused or names)[0])


def _script_word(name: str) -> str:
    if not re.fullmatch(r'[^\s;#"-][^\s;#"]*', name):
        raise InputError(f"`{name}` cannot be the name of a Verilog module or parameter")
    return name


def _script_number(name: str, value: int) -> str:
    if not isinstance(value, int) or not -(2**31) <= value < 2**31:
        raise InputError(f"the parameter `{name}` must be a whole number of 32 bits")
    return f"32'sd{value % 2**32}"


def _failure(log: str, lines: list[str], file: str) -> InputError:
    found = re.search(r"(?m)^.*ERROR: .*", log)
    if not found:
        return InputError(
            "Yosys stopped with no message; it may have run out of memory", Location(file)
        )
    return InputError(*_located(found[0].replace("ERROR: ", ""), lines, file))


def _located(message: str, lines: list[str], file: str) -> tuple[str, Location]:
    where = locate(message, lines, file)
    if where is None and (named := re.search(r"`\\?([^']+)'", message)):
        text = "\n".join(lines)
        if use := re.search(rf"(?<!\w){re.escape(named[1])}(?!\w)", text):
            where = Location.at_offset(file, text, use.start(), len(named[1]))
    message = re.sub(r"^\S+:\d+[\d.-]*: ", "", message).replace(SOURCE, Path(file).name)
    return message, where or Location(file)
