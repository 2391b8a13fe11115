"""Heat, time, and their trade against errors."""
