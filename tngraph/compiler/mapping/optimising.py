"""Handing a graph to ABC."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from tngraph.circuit.aig import Aig
from tngraph.errors import warn
from tngraph.formats.abc import find_abc, start_abc
from tngraph.formats.aiger_binary import encode_aig
from tngraph.formats.tools import Job


@contextmanager
def optimising(
    aig: Aig,
    outputs: Sequence[int],
    scripts: Sequence[str],
    files: Mapping[str, bytes] | None = None,
) -> Iterator[list[Job]]:
    """Start each script on the graph, all at once. With no ABC there is no job."""
    program = find_abc()
    if program is None and scripts and aig.ands:
        warn("ABC was not found, so the logic is mapped without being optimised")
    if program is None or not aig.ands:
        yield []
        return
    given = {"in.aig": encode_aig(aig, outputs), **(files or {})}
    seconds = 30 + len(aig.ands) / 500
    with ExitStack() as stack:
        yield [
            stack.enter_context(start_abc(program, f"read in.aig; {script}", given, seconds))
            for script in scripts
        ]


def result_of(job: Job, name: str) -> bytes | None:
    """A file that ABC was to write, or None with a warning."""
    finished = job.wait()
    content = job.read(name) if finished and not job.process.returncode else None
    if content is None:
        warn(f"ABC {'failed' if finished else 'ran out of time'}, so the logic is less optimised")
    return content
