"""Verilog, read through Yosys and written directly."""
