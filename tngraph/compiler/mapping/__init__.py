"""The strategies `threshold` and `nor`, which cover an optimised graph with neurons."""
