"""What all neurons of a netlist share, and its units."""
