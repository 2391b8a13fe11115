"""Logic as lists of gates."""
