"""A circuit over a grid of options."""
