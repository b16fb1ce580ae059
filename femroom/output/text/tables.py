"""Tables of text that stay short, however large the case."""

from collections.abc import Collection, Iterable, Mapping
from itertools import islice

from femroom.output.text.screen import Listing

MOST_ROWS = 120  # a few screens; the JSON and the CSV files hold the rest


def capped(header: list[str], rows: Iterable[list[str]], count: int, numeric: Collection[int] = ()) -> Listing:
    """The first of `count` rows, without the columns that none of them fills."""
    shown = list(islice(rows, MOST_ROWS))
    used = [index for index in range(len(header)) if any(row[index] for row in shown)]
    left_out = count - len(shown)
    return Listing(
        header=[header[index] for index in used],
        rows=[[row[index] for index in used] for row in shown],
        numeric=[column for column, index in enumerate(used) if index in numeric],
        note=f"... and {left_out:,} more" if left_out > 0 else "",
    )


def by_name(header: list[str], rows: Mapping[str, list[str]]) -> Listing:
    """As `capped`, with each row's name in its first column."""
    return capped(header, ([name, *cells] for name, cells in rows.items()), len(rows))
