"""The parts of the clock coupling."""
