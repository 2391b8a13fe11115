"""From a table of data to a netlist that classifies it, and how well that does."""
