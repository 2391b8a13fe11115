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
from tngraph.formats.verilog_source import Part, choose_top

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
# How Yosys stores a bit is no news: a latch that matters is refused later, by its name.
_ROUTINE = "Latch inferred|Complex async reset|Async reset value|Replacing memory"


def synthesise(parts: dict[str, Part], options: ReadOptions) -> tuple[str, dict[str, Any]]:
    """The top module's name, and the module as one-bit cells in Yosys's JSON."""
    where = Location(parts["part0.v"].file)
    top = options.top or choose_top(parts)
    choice = f"-top \\{_script_word(top)}" if top else "-auto-top"
    if options.params and not top:
        raise InputError("cannot tell whose parameters to set", where, "give --top")
    for name, value in options.params.items():
        choice += f" -chparam {_script_word(name)} {_script_number(name, value)}"
    steps = [
        f"read_verilog -sv -noblackbox {'-defer' if top else ''} -Ibeside part0.v",
        f"hierarchy -check {choice}",
        f"select -assert-none s:{limits.BUS_WIDTH + 1}:{2**31 - 1}",
        "setattr -mod -unset keep_hierarchy",
        "setattr -unset keep_hierarchy",
        "proc -noopt -norom",
        "flatten -noscopeinfo",
        "opt_expr -keepdc",
        "memory_collect",
        "memory_map",
        "wreduce -keepdc t:$div t:$mod",
        "insbuf",
        "techmap -map ripple.v -map +/techmap.v",
        "write_json design.json",
    ]
    files: dict[str, bytes | Path] = {
        **{name: part.rewritten.encode("utf-8", "replace") for name, part in parts.items()},
        "steps.ys": "\n".join(steps).encode(),
        "ripple.v": _RIPPLE_CARRY,
        "beside": Path(where.file).parent,  # for an include whose name a macro gives
    }
    with started(_command(where.file), files, limits.YOSYS_SECONDS) as job:
        if not job.wait():
            raise InputError(f"Yosys took over {limits.YOSYS_SECONDS} s", where)
        log, result = job.log, job.read("design.json")
        if job.process.returncode or result is None:
            raise _failure(log, parts)
    remarks = dict.fromkeys(re.findall(rf"(?m)^.*Warning: (?!{_ROUTINE}).*", log))
    for line in list(remarks)[:_WARNINGS_SHOWN]:
        warn(*_located(line.replace("Warning: ", ""), parts))
    # Yosys writes each byte of a UTF-8 name as a sign-extended escape.
    result = re.sub(rb"\\uFFFFFF([0-9A-F]{2})", lambda byte: bytes([int(byte[1], 16)]), result)
    for name, module in msgspec.json.decode(result.decode("utf-8", "replace"))["modules"].items():
        if "top" in module["attributes"]:
            return top or name, module
    raise InputError("the file holds no module", where)


def locate(source: str, parts: dict[str, Part]) -> Location | None:
    """The place of the first `file:line.column` of the user's that Yosys mentions."""
    found = re.search(r"(part\d+\.v):(\d+)(?:\.(\d+))?", source)
    if not found or found[1] not in parts:
        return None
    part, line = parts[found[1]], int(found[2])
    text = part.lines[line - 1] if 0 < line <= len(part.lines) else ""
    return Location(part.file, line, int(found[3] or 0), 1, text)


def _command(file: str) -> list[str]:
    if importlib.util.find_spec("pyosys"):
        return [sys.executable, "-c", _RUN_SCRIPT]
    if program := shutil.which("yosys"):
        return [program, "-L", "log.txt", "-q", "-s", "steps.ys"]
    raise InputError("Verilog needs Yosys", Location(file), "install pyosys, or put yosys on PATH")


def _script_word(name: str) -> str:
    if not re.fullmatch(r'[^\s;#"-][^\s;#"]*', name):
        raise InputError(f"`{name}` cannot be the name of a Verilog module or parameter")
    return name


def _script_number(name: str, value: int) -> str:
    if not isinstance(value, int) or not -(2**31) <= value < 2**31:
        raise InputError(f"the parameter `{name}` must be a whole number of 32 bits")
    return f"32'sd{value % 2**32}"


def _failure(log: str, parts: dict[str, Part]) -> InputError:
    where = Location(parts["part0.v"].file)
    if not (found := re.search(r"(?m)^.*ERROR:.*", log)):
        return InputError("Yosys stopped with no message; it may have run out of memory", where)
    if "selection is not empty" in found[0]:
        return InputError(f"too many bits in a bus: the limit is {limits.BUS_WIDTH:,}", where)
    registers = re.findall(r"Creating register for signal `.*?\.\\(.*?)' using (.*)", log)
    if registers and "Multiple edge sensitive" in found[0]:
        name, process = registers[-1]
        message = f"`{name}` changes at several clock edges, and a circuit uses only one"
        hint = "test every edge but the clock's in an `if`, as a set or reset"
        return InputError(message, locate(process, parts) or where, hint)
    return InputError(*_located(re.sub("ERROR: ?", "", found[0]), parts))


def _located(message: str, parts: dict[str, Part]) -> tuple[str, Location]:
    main, where = parts["part0.v"], locate(message, parts)
    if where is None and (named := re.search(r"`\\?([^']+)'", message)):
        use = re.search(rf"(?<!\w){re.escape(named[1])}(?!\w)", main.text)
        where = (
            Location.at_offset(main.file, main.text, use.start(), len(named[1])) if use else None
        )
    message = re.sub(r"^\S+:\d+[\d.-]*: ", "", message)
    for name, part in parts.items():
        message = message.replace(name, Path(part.file).name)
    return message, where or Location(main.file)
