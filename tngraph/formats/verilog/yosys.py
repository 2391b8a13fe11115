"""Yosys, run in a process of its own, since it exits on a syntax error."""

import importlib.util
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tngraph import limits
from tngraph.errors import InputError, Location, warn
from tngraph.formats.programs.running import started
from tngraph.formats.verilog.source import Part, find_word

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
RESULT = "result"
_WARNINGS_SHOWN = 10
_LAST_LINES = 4
# How Yosys stores a bit is no news, and a latch or a tri-state driver that matters is refused.
_ROUTINE = (
    "Latch inferred|Complex async reset|Async reset value|Replacing memory|"
    "Encountered `translate_off|Yosys has only limited support for tri-state"
)
_NAMED = re.compile(r"`\\?([^']+)'|for \\(\w+)")
# Faults of our script, of the installation or of Yosys itself.
_NOT_THE_FILE = re.compile(
    r"ERROR: (?:Command syntax error|No such command|Assert `|Can't open (?!include)|"
    r"File `\S+' not found|proc_share_dirname)|^(?:\+/|\S*map\.v:)"
)


@dataclass(frozen=True)
class Outcome:
    """`error` is a fault of the user's files, which ended the run."""

    log: str
    result: bytes | None
    error: InputError | None


def run_yosys(
    steps: Sequence[str], parts: Mapping[str, Part], files: Mapping[str, bytes | Path]
) -> Outcome:
    """Run the steps beside the user's `parts` and our own `files`."""
    where = main_place(parts)
    texts = {name: part.rewritten for name, part in parts.items()} | {"steps.ys": "\n".join(steps)}
    encoded = {name: text.encode("utf-8", "replace") for name, text in texts.items()}
    command = _command(where)
    with started(command, {**encoded, **files}, limits.YOSYS_SECONDS) as job:
        if not job.wait():
            raise InputError(f"Yosys took over {limits.YOSYS_SECONDS} s", where)
        complaints = (job.process.communicate()[1] or b"").decode("utf-8", "replace")
        log, result, status = job.log + complaints, job.read(RESULT), job.process.returncode
    if not status:
        return Outcome(log, result, None)
    found = re.search(r"(?m)^.*ERROR:.*", log)
    if not found or _NOT_THE_FILE.search(found[0]):
        raise own_failure(log, f"stopped with status {status}")
    return Outcome(log, None, _users_fault(found[0], parts))


def own_failure(log: str, what: str) -> InputError:
    """Yosys's own last words, when no fault of the user's files explains them."""
    lines = [line.rstrip()[:300] for line in log.splitlines() if line.strip()]
    first = next((k for k, line in enumerate(lines) if "ERROR:" in line), -_LAST_LINES)
    words = "".join(f"\n    {line}" for line in lines[first:][:_LAST_LINES])
    hint = "it may have run out of memory" if "bad_alloc" in log or not words else ""
    return InputError(
        f"Yosys ({_program() or 'pyosys'}) {what}, and named no fault in your file{words}",
        hint=hint or "tngraph needs pyosys, or Yosys 0.23 or later",
    )


def pass_on_warnings(log: str, parts: Mapping[str, Part]) -> None:
    remarks: dict[str, str] = {}
    for line in re.findall(rf"(?m)^.*Warning: (?!{_ROUTINE}).*", log):
        remarks.setdefault(re.sub(r"part\d+\.v:[\d.-]+", "", line), line)  # at its first place
    for line in list(remarks.values())[:_WARNINGS_SHOWN]:
        warn(*_located(line.replace("Warning: ", ""), parts))


def main_place(parts: Mapping[str, Part]) -> Location:
    return Location(next(iter(parts.values())).file)


def locate(source: str, parts: Mapping[str, Part]) -> Location | None:
    """The place of the first `file:line.column` of the user's that Yosys mentions."""
    found = re.search(r"(part\d+\.v):(\d+)(?:\.(\d+))?", source)
    if not found or found[1] not in parts:
        return None
    part, line = parts[found[1]], int(found[2])
    text = part.lines[line - 1] if 0 < line <= len(part.lines) else ""
    column = 0 if line in part.changed_lines else int(found[3] or 0)
    return Location(part.file, line, column, 1, text)


def mended_escapes(text: str) -> str:
    """Yosys's JSON has each byte of a UTF-8 name as a sign-extended escape."""

    def decoded(found: re.Match[str]) -> str:
        return bytes.fromhex(found[0].replace("\\uFFFFFF", "")).decode("utf-8", "replace")

    return re.sub(r"(?:\\uFFFFFF[0-9A-F]{2})+", decoded, text)


def _program() -> str | None:
    return None if importlib.util.find_spec("pyosys") else shutil.which("yosys")


def _command(where: Location) -> list[str]:
    if program := _program():
        return [program, "-L", "log.txt", "-q", "-s", "steps.ys"]
    if importlib.util.find_spec("pyosys"):
        return [sys.executable, "-c", _RUN_SCRIPT]
    raise InputError("this file needs Yosys", where, "install pyosys, or put yosys on PATH")


def _users_fault(line: str, parts: Mapping[str, Part]) -> InputError:
    where = main_place(parts)
    if "selection is not empty" in line:
        return InputError(f"too many bits in a bus: the limit is {limits.BUS_WIDTH:,}", where)
    hint = "give the file that defines it too" if "is not part of the design" in line else ""
    return InputError(*_located(re.sub("ERROR: ?", "", line), parts), hint)


def _located(message: str, parts: Mapping[str, Part]) -> tuple[str, Location]:
    where = locate(message, parts)
    if not (where and where.line) and (named := _NAMED.search(message)):
        where = find_word(parts, named[1] or named[2]) or where
    message = re.sub(r"^\S+:\d+[\d.-]*: |\$abstract", "", message)
    for name, part in parts.items():
        message = message.replace(name, Path(part.file).name)
    return message, where or main_place(parts)
