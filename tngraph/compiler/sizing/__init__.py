"""Choosing the energies, rates, capacities and times of a threshold network."""
