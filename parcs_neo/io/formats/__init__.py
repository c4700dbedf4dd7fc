"""One file for each format, and the table of them all."""
