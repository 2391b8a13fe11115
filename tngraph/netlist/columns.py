"""Where a netlist's outputs stand among its signals."""

from collections.abc import Sequence

import numpy as np

from tngraph.netlist.model import Netlist, Output, Register


def output_columns(
    netlist: Netlist, parts: Sequence[Output | Register] | None = None
) -> np.ndarray:
    """Each output's place in a row of all the signals and then the two rails."""
    index, parts = netlist.signal_index, netlist.outputs if parts is None else parts
    places = [(o.constant or 0) - 2 if o.source is None else index[o.source] for o in parts]
    return np.array(places, int)
