"""Flip-flops with several asynchronous controls, whose priority Yosys 0.23 mixes up.

Such a control acts at the tick in any case. So its edge is taken out of the process, and the
process's own `if` then gives the priority, in every version of Yosys.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from tngraph.formats.verilog.source import Part
from tngraph.formats.verilog.yosys import RESULT, run_yosys

SEVERAL_CONTROLS = "Complex async reset"
"""What Yosys says when it meets one."""

_STEPS = (
    "proc_clean", "proc_rmdead", "proc_prune", "proc_init", f"write_rtlil {RESULT}", "proc_arst",
    "dump p:*",
)  # fmt: skip
_PROCESS = re.compile(r"(?ms)^  process (\S+)$.*?^  end$")


def with_synchronous_controls(
    reading: Sequence[str], parts: Mapping[str, Part], files: Mapping[str, bytes | Path]
) -> bytes:
    """The design in RTLIL, Yosys's own text, with the clock as those processes' only edge."""
    outcome = run_yosys([*reading, *_STEPS], parts, files)
    if outcome.error:
        raise outcome.error
    controls = {
        process[1]: re.findall(r"(?m)^    sync (?:high|low) (.*)", process[0])
        for process in _PROCESS.finditer(outcome.log)
    }

    def clocked_only(process: re.Match[str]) -> str:
        text, signals = process[0], controls.get(process[1], [])
        for signal in signals if len(signals) > 1 else ():
            text = re.sub(rf"(?m)^    sync \w+edge {re.escape(signal)}\n(?:      .*\n)*", "", text)
        return text

    return _PROCESS.sub(clocked_only, (outcome.result or b"").decode("utf-8", "replace")).encode()
