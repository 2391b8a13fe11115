"""Sizing neurons that drive each other, under a clock or always on."""
