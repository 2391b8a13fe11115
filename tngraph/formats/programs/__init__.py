"""The outside programs that optimise and compare logic."""
