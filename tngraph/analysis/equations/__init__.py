"""A netlist in SymPy."""
