"""Families of neuron. Each is one module, and one line in `table`."""
