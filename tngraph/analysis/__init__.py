"""Equations, errors, costs and sweeps."""
