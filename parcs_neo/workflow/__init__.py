"""From input files to a folder of results."""
