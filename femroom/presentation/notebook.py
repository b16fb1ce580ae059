"""What a notebook shows for a case, a result and a sweep."""

from femroom.case.schema import Case
from femroom.errors import FemroomError
from femroom.output.markup import render
from femroom.output.plots.figures import figures, geometry_figure, png
from femroom.output.text.headlines import headlines, title_of
from femroom.output.text.listings import facts, results_listing, sweep_listing, warnings_of
from femroom.output.text.model import model_listings
from femroom.output.text.tables import MOST_ROWS
from femroom.result import Result, Sweep
from femroom.simulation.drawable import drawable
from femroom.simulation.preview import preview


def case_html(case: Case) -> str:
    """A case that is not yet valid shows why, since raising would bury the cell in a traceback."""
    try:
        checked = preview(case)
    except FemroomError as error:
        return _html(case, warnings=str(error).split("\n"))
    picture = png(geometry_figure(checked))
    listings = model_listings(checked, checked.geometry)
    return _html(case, warnings=checked.warnings, picture=picture, listings=listings)


def answer_html(subject: Result | Sweep) -> str:
    """Its headlines, its table, and its most telling picture."""
    drawn = figures(drawable(subject))
    figure = drawn.get("field") or drawn.get("temperatures") or next(iter(drawn.values()), None)
    return _html(
        subject.case,
        headlines=headlines(subject),
        warnings=warnings_of(subject),
        picture=None if figure is None else png(figure),
        listings=[
            results_listing(subject, with_labels=True)
            if isinstance(subject, Result)
            else sweep_listing(subject, MOST_ROWS)
        ],
        facts=facts(subject),
    )


def _html(case: Case, **parts: object) -> str:
    empty: dict[str, object] = {"headlines": [], "picture": None, "listings": [], "facts": {}}
    return render("notebook.html", title=title_of(case), **(empty | parts))
