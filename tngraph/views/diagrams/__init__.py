"""Graphviz diagrams of logic, networks and single machines."""
