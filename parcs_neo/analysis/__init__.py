"""One series, one session, and the relation across sessions."""
