"""The compiled network, its checks and its JSON."""
