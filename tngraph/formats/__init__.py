"""Outside file formats, and the tools Yosys and ABC."""
