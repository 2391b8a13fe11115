"""Blocks with asynchronous controls that Yosys does not know, or whose priority 0.23 mixes up.

Such a control acts at the tick in any case. So a block's edges are taken out and kept in a cell,
its own logic gives the priority, and the clock is chosen among the edges later.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from tngraph.formats.verilog.source import Part
from tngraph.formats.verilog.yosys import RESULT, run_yosys

EDGES = "$__edges"
"""The cell that clocks such a block. `A` has the signals, and `RISING` is 1 for each `posedge`."""

UNUSUAL_CONTROLS = re.compile("Complex async reset|Async reset |Multiple edge sensitive")
"""What Yosys says when it meets one."""

_PROCESS = re.compile(r"(?ms)(?:^  attribute [^\n]*\n)*^  process (\S+)$.*?^  end$")
_EDGE = re.compile(r"(?m)^    sync (pos|neg)edge (.*)\n((?:      .*\n)*)")


def with_synchronous_controls(
    reading: Sequence[str], parts: Mapping[str, Part], files: Mapping[str, bytes | Path]
) -> bytes:
    """The design in RTLIL, Yosys's own text, with one edge in each process."""
    outcome = run_yosys([*reading, f"write_rtlil {RESULT}"], parts, files)
    if outcome.error:
        raise outcome.error
    return _PROCESS.sub(_with_one_edge, (outcome.result or b"").decode("utf-8", "replace")).encode()


def _with_one_edge(process: re.Match[str]) -> str:
    edges = list(_EDGE.finditer(process[0]))
    if len(edges) < 2:
        return process[0]
    clock = f"{process[1]}$clock"
    rising = "".join("01"[edge[1] == "pos"] for edge in edges)
    return (
        f"  wire {clock}\n"
        f"  cell {EDGES} {process[1]}$edges\n"
        f"    connect \\A {{ {' '.join(edge[2] for edge in edges)} }}\n"
        f"    connect \\RISING {len(edges)}'{rising}\n"
        f"    connect \\Y {clock}\n"
        "  end\n"
        f"{process[0][: edges[0].start()]}    sync posedge {clock}\n"
        f"{edges[0][3]}{process[0][edges[-1].end() :]}"
    )
