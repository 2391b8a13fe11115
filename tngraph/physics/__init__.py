"""One neuron: its technology, fluxes, steady state, transient and noise."""
