"""One neuron's numbers, and the cases that it meets."""
