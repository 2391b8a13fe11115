"""The one home of noise: how a reservoir strays from its mean, and how often that is misread."""
