"""Whether a netlist works, and how often it errs."""
