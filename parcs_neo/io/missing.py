"""The ways in which a table says that a trial has no value."""

#: Cells that a reader turns into NaN.
MISSING = frozenset(
    ["", "NaN", "nan", "NAN", "-nan", "NA", "na", "N/A", "n/a", "N/a", "#N/A", "<NA>"]
)
#: Marks of an omitted trial. A reader keeps them as words, since they may be wanted as a category.
OMISSIONS = frozenset(
    {"-", "?", "none", "null", "nat", "missing", "omit", "omitted", "omission", "timeout"}
    | {"timed out", "no response", "no resp", "no choice", "no answer"}
)
