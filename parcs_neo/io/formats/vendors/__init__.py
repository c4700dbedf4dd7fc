"""One reader for each recording system. `neo_files.py` chooses among them."""
