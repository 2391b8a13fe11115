"""The parts of the autonomous coupling."""
