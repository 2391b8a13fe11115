"""Logic as rows: truth tables, covers and state tables."""
