"""The .tn language: grammar, parser and elaboration."""
