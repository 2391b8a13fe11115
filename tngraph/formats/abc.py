"""ABC: finding it, running it, and asking it whether two graphs agree."""

import importlib.util
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from tngraph.circuit.aig import Aig
from tngraph.errors import InputError
from tngraph.formats.aiger_binary import encode_aig
from tngraph.formats.tools import Job, as_finished, started


def find_abc() -> str | None:
    """`TNGRAPH_ABC` (`none` for no ABC), else the one in the pyosys wheel, else one on PATH."""
    if chosen := os.environ.get("TNGRAPH_ABC"):
        if chosen.lower() == "none":
            return None
        if found := shutil.which(chosen):
            return os.path.abspath(found)
        raise InputError(f"TNGRAPH_ABC names `{chosen}`, which is not a program")
    wheel = importlib.util.find_spec("pyosys")
    bundled = [str(Path(wheel.origin).with_name("yosys-abc"))] if wheel and wheel.origin else []
    candidates = map(shutil.which, [*bundled, "yosys-abc", "berkeley-abc", "abc"])
    return next((os.path.abspath(found) for found in candidates if found), None)


def start_abc(
    program: str, script: str, files: Mapping[str, bytes], seconds: float
) -> AbstractContextManager[Job]:
    """ABC returns 0 when it fails, so callers judge a job by the files that it leaves."""
    return started([program, "-s", "-q", script], files, seconds)


@dataclass(frozen=True)
class Comparison:
    """`equal` is None when ABC could not tell in time."""

    equal: bool | None
    counterexample: list[int] | None = None


def compare(
    program: str, aig: Aig, left: Sequence[int], right: Sequence[int], seconds: float
) -> Comparison:
    """Whether two lists of literals agree on every input."""
    files = {
        "left.aig": encode_aig(*aig.trimmed(left)),
        "right.aig": encode_aig(*aig.trimmed(right)),
    }
    # The first engine is usually many times quicker, but each proves some that the other cannot.
    engines = ("&cec -x", f"cec -T {int(seconds) + 1} -C 10000000")
    with ExitStack() as stack:
        scripts = (f"{engine} left.aig right.aig" for engine in engines)
        jobs = [stack.enter_context(start_abc(program, each, files, seconds)) for each in scripts]
        for job in as_finished(jobs):
            if "Networks are equivalent" in job.log:
                return Comparison(True)
            if "NOT EQUIVALENT" in job.log:
                break
        else:
            return Comparison(None)
    # `cec` prints a pattern for people, and sometimes only a part of it.
    script = "miter left.aig right.aig; iprove; write_cex -n found.txt"
    with start_abc(program, script, files, seconds) as job:
        found = (job.wait() and job.read("found.txt")) or b""
    pattern = [0] * aig.input_count
    for index, bit in re.findall(rb"pi(\d+)(?:@0)?=([01])", found):
        pattern[int(index)] = int(bit)
    return Comparison(False, pattern)
