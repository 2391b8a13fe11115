"""Bounds on input, far above real designs, so that a slip is refused before it fills memory."""

from tngraph.errors import InputError, Location

FILE_BYTES = 256 * 2**20
GATES = 2_000_000
BUS_WIDTH = 65_536
ARRAY_BITS = 262_144
RAM_BITS = 65_536
LOOP_ITERATIONS = 2_000_000
NESTING = 1_000
PARAMETER_SETS = 10_000
TABULATED_INPUTS = 16
TABLE_CELLS = 50_000_000
TABLE_COMPARISONS = 10**11
STATE_TABLE_ROWS = 100_000
YOSYS_SECONDS = 120
YOSYS_BYTES = 8 * 2**30


def check_limit(what: str, count: int, limit: int, location: Location | None = None) -> None:
    """Refuse a `count` of `what` above its limit."""
    if count > limit:
        shown = f"{count:,}" if count < 10**30 else "over 10^30"
        raise InputError(f"too many {what}: {shown}, and the limit is {limit:,}", location)
