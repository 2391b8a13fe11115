"""How far a real machine may stray from its design."""
