"""The report's first two pages, which are for a client: one entry here for each kind of case."""

from collections.abc import Callable
from dataclasses import replace

from femroom.output.report.assumptions import assumptions
from femroom.output.report.front import common, section, wall
from femroom.output.report.front.blocks import Page, Sentences, pages
from femroom.output.report.front.common import Front, Pictures, first_picture, headed, if_room
from femroom.output.text.listings import sweep_listing
from femroom.output.text.model import model_listings
from femroom.result import Result, Sweep, plain_label

_MOST_RUNS = 60  # rows, which are more than a page holds


def _plain_front(result: Result, pictures: Pictures) -> Front:
    """For a kind whose model is a few tables, and whose assumptions are all of its method."""
    model = first_picture(pictures, "geometry") + if_room(common.tables(model_listings(result, None)))
    course = first_picture(pictures, "temperatures", "field") + if_room(first_picture(pictures, "power"))
    findings = headed("Results", course + common.principal_results(result))
    return headed("The model", model), [*findings, common.methods(result, assumptions(result))]


_FRONTS: dict[str, Callable[[Result, Pictures], Front]] = {
    "section": section.front,
    "wall": wall.front,
    "circuit": _plain_front,
    "radiator": _plain_front,
}


def _with_label(sweep: Sweep, column: str) -> str:
    """The heading of a column, with its plain label if it is a result's name."""
    row = next((row for row in sweep.rows if column in row.results), None)
    return column if row is None or column in sweep.varied else f"{plain_label(row, column)} ({column})"


def _sweep_front(sweep: Sweep, pictures: Pictures) -> Front:
    plots = [block for stem in pictures for block in first_picture(pictures, stem)]
    listing = sweep_listing(sweep, _MOST_RUNS)
    header = [_with_label(sweep, name) for name in listing.header]
    runs = headed("Runs", common.tables([replace(listing, header=header)]))
    methods = Sentences(heading="Methods and assumptions", items=assumptions(sweep))
    return plots[:1] + runs, [*if_room(plots[1:]), methods]


def front_pages(subject: Result | Sweep, pictures: Pictures) -> list[Page]:
    if isinstance(subject, Sweep):
        first, second = _sweep_front(subject, pictures)
    else:
        first, second = _FRONTS[subject.case.kind](subject, pictures)
    return pages(common.opening(subject) + first, second)
