"""The numbers in the tables of Toutounji and Durstewitz (2018), in percent."""

N_SERIES = 1000
N_RESAMPLES = 10_000

# Type II error for a change at 20, 30, ..., 80% of the series.
TABLE_1 = {
    (100, "cusum_ml"): (7, 3, 2, 1, 1, 3, 12),
    (100, "parcs"): (17, 3, 1, 1, 1, 3, 16),
    (50, "cusum_ml"): (30, 20, 16, 13, 16, 26, 37),
    (50, "parcs"): (44, 22, 12, 8, 10, 19, 41),
    (26, "cusum_ml"): (53, 38, 35, 32, 38, 44, 59),
    (26, "parcs"): (68, 41, 32, 24, 29, 37, 58),
}

# Type I error, type II error and the two accuracy scores, each in the three scenarios.
TABLE_2 = {
    (100, "segmentation"): ((10, 14, 41), (8, 2, 1), (72, 92, 77), (91, 78, 45)),
    (100, "parcs3, 0.30"): ((2, 3, 2), (4, 0, 1), (80, 96, 95), (96, 74, 76)),
    (50, "segmentation"): ((12, 18, 19), (27, 21, 11), (34, 56, 61), (74, 38, 16)),
    (50, "parcs3, 0.30"): ((4, 4, 3), (13, 2, 5), (51, 82, 82), (85, 52, 52)),
    (26, "segmentation"): ((12, 22, 18), (41, 44, 16), (28, 44, 71), (77, 26, 25)),
    (26, "parcs3, 0.30"): ((6, 7, 6), (24, 9, 10), (37, 75, 76), (79, 47, 47)),
}
TABLE_2_ALPHA = {"segmentation": 0.05, "parcs3, 0.30": 0.30}

# The two accuracy scores that the text gives for each scenario of Figure 6.
FIGURE_6 = ((96, 99), (99, 89), (99, 89))
