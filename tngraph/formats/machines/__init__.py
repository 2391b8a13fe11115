"""A compiled netlist for other tools."""
