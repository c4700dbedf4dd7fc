"""Results in words, and the HTML page."""
