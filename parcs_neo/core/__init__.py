"""The statistics: arrays in, arrays out.

A series is a (T, N) array of trials by channels. A place or knot c lies between rows c - 1 and
c, so it is the 0-based first row of the new regime and the paper's 1-based last step of the old.
"""
