def train_blocks(s,o,p): return s,()
