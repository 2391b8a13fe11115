"""Diagrams, plots, tables, waveforms and the report."""
