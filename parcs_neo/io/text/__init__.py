"""From the bytes of a text table to its typed columns."""
