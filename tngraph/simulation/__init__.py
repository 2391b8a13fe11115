"""Running a netlist: couplings, stimuli and results."""
