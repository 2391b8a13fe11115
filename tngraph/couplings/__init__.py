"""How outputs reach their consumers. Each coupling is one module, and one line in `table`."""
