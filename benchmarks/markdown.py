"""Tables as the pages in docs/ hold them."""


def print_table(title, rows):
    """Print each row as it comes. The first is the header."""
    rows = iter(rows)
    header = next(rows)
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)
