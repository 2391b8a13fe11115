"""What Yosys does to a design that it has read, to leave one module of one-bit cells."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec

from tngraph import limits
from tngraph.formats.verilog.array_indices import GUARD
from tngraph.formats.verilog.source import Part
from tngraph.formats.verilog.yosys import (
    RESULT,
    mended_escapes,
    own_failure,
    pass_on_warnings,
    run_yosys,
)
from tngraph.formats.verilog.yosys_resets import UNUSUAL_CONTROLS, with_synchronous_controls

UNKNOWN_TEST = "$__tests_for_unknown"
"""The cell that stands for a comparison with x or z."""

# Yosys builds carries with look-ahead, while a rippled one costs two neurons a bit.
_RIPPLE_CARRY = r"""
(* techmap_celltype = "$lcu" *)
module _10_ripple #(parameter WIDTH = 2) (input [WIDTH-1:0] P, G, input CI, output [WIDTH-1:0] CO);
  wire [WIDTH:0] carry = {CO, CI};
  assign CO = G | P & carry[WIDTH-1:0];
endmodule
"""
_OPERANDS = """(A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CONSTMSK_A_ = 0, _TECHMAP_CONSTVAL_A_ = 0;
  parameter _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  localparam FIXED_A = _TECHMAP_CONSTMSK_A_ & _TECHMAP_CONSTVAL_A_;
  localparam FIXED_B = _TECHMAP_CONSTMSK_B_ & _TECHMAP_CONSTVAL_B_;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;"""
# Yosys's own rules give a quotient by 0 some value, and take x for 0 in a comparison. These name
# their cells, since an operator would use up Yosys's numbers and so reorder every design's gates.
_DIVISION = rf"""
(* techmap_celltype = "$KIND" *)
module guarded_KIND {_OPERANDS}
  wire _TECHMAP_FAIL_ = (|FIXED_B) === 1'b1;
  wire [Y_WIDTH-1:0] found;
  \$KIND #(.A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH),
    .Y_WIDTH(Y_WIDTH)) plain (.A(A), .B(B), .Y(found));
  wire divides;
  \$reduce_or #(.A_SIGNED(0), .A_WIDTH(B_WIDTH), .Y_WIDTH(1)) test (.A(B), .Y(divides));
  \$mux #(.WIDTH(Y_WIDTH)) guard (.A({{Y_WIDTH{{1'bx}}}}), .B(found), .S(divides), .Y(Y));
endmodule
"""
_COMPARISON = rf"""
(* techmap_celltype = "$eqx $nex" *)
module marked_comparison {_OPERANDS}
  wire _TECHMAP_FAIL_ = (^FIXED_A ^ ^FIXED_B) !== 1'bx;
  \{UNKNOWN_TEST} _TECHMAP_REPLACE_ (.Y(Y));
endmodule
"""
_UNKNOWNS = _COMPARISON + "".join(
    _DIVISION.replace("KIND", kind) for kind in ("div", "mod", "divfloor", "modfloor")
)
# A guard repeats the arithmetic of its index, which is often 32 bits wide.
_BESIDE_GUARDS = f"t:$add t:$sub %u t:$mul %u t:$div %u t:$mod %u a:{GUARD} %m %i"
_STEPS = (
    f"select -assert-none s:{limits.BUS_WIDTH + 1}:{2**31 - 1}",
    "setattr -mod -unset keep_hierarchy",
    "setattr -unset keep_hierarchy",
    "proc -noopt -norom",
    "flatten",
    "delete t:$scopeinfo",
    "opt_expr -keepdc",
    "memory_collect",
    "memory_map",
    f"opt_merge -keepdc {_BESIDE_GUARDS}",
    f"wreduce -keepdc {_BESIDE_GUARDS} t:$div t:$mod a:{GUARD}",
    "techmap -max_iter 1 -map unknowns_map.v",
    "insbuf",
    "techmap -map ripple_map.v -map +/techmap.v",
    f"write_json {RESULT}",
)


def synthesise(
    reading: Sequence[str], parts: Mapping[str, Part], files: Mapping[str, bytes | Path]
) -> dict[str, Any]:
    """The top module, in Yosys's JSON, of the design that the steps of `reading` leave."""
    own = {"ripple_map.v": _RIPPLE_CARRY.encode(), "unknowns_map.v": _UNKNOWNS.encode()}
    outcome = run_yosys([*reading, *_STEPS], parts, {**files, **own})
    log = outcome.log
    if UNUSUAL_CONTROLS.search(log):
        own["design.il"] = with_synchronous_controls(reading, parts, files)
        outcome = run_yosys(["read_rtlil design.il", *_STEPS], parts, own)
        log += outcome.log
    if outcome.error:
        raise outcome.error
    pass_on_warnings(log, parts)
    try:
        design = msgspec.json.decode(mended_escapes((outcome.result or b"").decode()))
        return next(each for each in design["modules"].values() if "top" in each["attributes"])
    except (ValueError, KeyError, StopIteration):
        raise own_failure(outcome.log, "wrote no design") from None
