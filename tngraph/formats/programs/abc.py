"""ABC: finding it, running it, and asking it whether two graphs agree."""

import importlib.util
import os
import re
import shutil
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from tngraph.circuit.aig import Aig
from tngraph.errors import InputError, warn
from tngraph.formats.gates.aiger_binary import encode_aig
from tngraph.formats.programs.running import Job, as_finished, started

_MOST_QUOTED = 400
# Without -d, `&cec -m` takes the miter to have a single output.
_SWEEPS = "&r left.aig; &miter -d right.aig; &fraig -y -C 1000; &fraig -y -C 10000; &cec -m -d"
_HEAD_START = 0.5  # seconds in which the first engine runs alone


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


def failure_of(job: Job) -> str:
    """For a job that ended by itself without its result: how it ended, and ABC's last words."""
    errors = job.process.communicate()[1].decode("utf-8", "replace")
    words = " ".join(re.sub(r"\x1b\[[\d;]*m", "", f"{job.log} {errors}").split())
    status = job.process.returncode
    ending = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"status {status}"
    shown = (
        words if len(words) <= _MOST_QUOTED else f"{words[:100]} … {words[100 - _MOST_QUOTED :]}"
    )
    return f'ABC failed with {ending}, saying "{shown}"' if words else f"ABC failed with {ending}"


@dataclass(frozen=True)
class Comparison:
    """`equal` is None when ABC could not tell."""

    equal: bool | None
    counterexample: list[int] | None = None
    failed: bool = False  # rather than run out of time


def compare(
    program: str,
    aig: Aig,
    left: Sequence[int],
    right: Sequence[int],
    seconds: float,
    meanwhile: Callable[[], object] = lambda: None,
) -> Comparison:
    """Whether two lists of literals agree on every input. `meanwhile` is called as ABC starts."""
    files = {
        "left.aig": encode_aig(*aig.trimmed(left)),
        "right.aig": encode_aig(*aig.trimmed(right)),
    }
    failures = []
    with ExitStack() as stack:

        def finished_engines() -> Iterator[Job]:
            """The first is usually far quicker, but each proves some that the other cannot."""
            first = stack.enter_context(start_abc(program, _SWEEPS, files, seconds))
            alone_until = time.monotonic() + _HEAD_START
            meanwhile()
            yield from (early := list(as_finished([first], alone_until)))
            script = f"cec -T {int(seconds) + 1} -C 10000000 left.aig right.aig"
            second = stack.enter_context(start_abc(program, script, files, seconds))
            yield from as_finished([second] if early else [first, second])

        for job in finished_engines():
            if "Networks are equivalent" in job.log:
                return Comparison(True)
            if "NOT EQUIVALENT" in job.log:
                break
            if job.process.returncode or "undecided" not in job.log.lower():
                failures.append(failure_of(job))
        else:
            for failure in dict.fromkeys(failures):
                warn(f"{failure}; the proof is not finished")
            return Comparison(None, failed=bool(failures))
    # `cec` prints a pattern for people, and sometimes only a part of it.
    script = "miter left.aig right.aig; iprove; write_cex -n found.txt"
    with start_abc(program, script, files, seconds) as job:
        found = (job.wait() and job.read("found.txt")) or b""
    pattern = [0] * aig.input_count
    for index, bit in re.findall(rb"pi(\d+)(?:@0)?=([01])", found):
        pattern[int(index)] = int(bit)
    return Comparison(False, pattern)
