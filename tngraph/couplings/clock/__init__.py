"""Layers open in turn, and consumers touch their sources' reservoirs."""
