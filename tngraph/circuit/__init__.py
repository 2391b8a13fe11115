"""The logic graph, and what it computes."""
