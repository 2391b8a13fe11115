"""The passes from a circuit to a proved netlist."""
