"""Change points in trial-binned spike trains and behaviour."""
