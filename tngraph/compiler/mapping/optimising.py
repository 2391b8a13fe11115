"""Handing a graph to ABC."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from tngraph.circuit.aig import Aig
from tngraph.errors import InputError, warn
from tngraph.formats.gates.aiger_binary import PackedAig, decode_from_abc, encode_aig
from tngraph.formats.programs.abc import failure_of, find_abc, start_abc
from tngraph.formats.programs.running import Job

# The ABC of pyosys before 0.67 crashes as it writes choices, but by then has left the plain graph.
WITH_CHOICES = "write_aiger plain.aig; &get; &dch; &w choices.aig"


@contextmanager
def optimising(
    aig: Aig,
    outputs: Sequence[int],
    scripts: Sequence[str],
    files: Mapping[str, bytes] | None = None,
    patience: int = 1,
) -> Iterator[list[Job]]:
    """Start each script on the graph, all at once. With no ABC there is no job."""
    program = find_abc()
    if program is None and scripts and aig.ands:
        warn("ABC was not found, so the logic is mapped without being optimised")
    if program is None or not aig.ands:
        yield []
        return
    given = {"in.aig": encode_aig(aig, outputs), **(files or {})}
    seconds = patience * (30 + len(aig.ands) / 500)
    with ExitStack() as stack:
        yield [
            stack.enter_context(start_abc(program, f"read in.aig; {script}", given, seconds))
            for script in scripts
        ]


def result_of(job: Job, name: str) -> bytes | None:
    """A file that ABC was to write, or None with a warning."""
    if not job.wait():
        warn("ABC ran out of time, so the logic is less optimised")
        return None
    content = None if job.process.returncode else job.read(name)
    if content is None:
        warn(f"{failure_of(job)}; the logic is less optimised")
    return content


def graph_of(job: Job) -> PackedAig | None:
    """The graph from a script that ends in `WITH_CHOICES`."""
    if data := result_of(job, "choices.aig"):
        return decode_from_abc(data)
    with suppress(InputError, ValueError):  # it may have ended before this one was whole
        return decode_from_abc(job.read("plain.aig") or b"")
    return None
