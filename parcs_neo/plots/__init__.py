"""One figure per function."""
