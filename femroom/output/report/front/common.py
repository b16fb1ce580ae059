"""The blocks that the first pages have for every kind of case."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from femroom.case.resolved import BodyCase, Network
from femroom.labels import Kind, Label, Phase
from femroom.output.report.front.blocks import Block, Cards, Head, Picture, Sentences, Table, brief
from femroom.output.text import listings
from femroom.output.text.headlines import Headline, answer_headlines, headlines, is_transient, title_of
from femroom.output.text.kinds import body
from femroom.output.text.numbers import plain
from femroom.output.text.readout import shown_result
from femroom.output.text.screen import Listing
from femroom.output.text.tables import capped
from femroom.output.text.verdicts import verdict_rows
from femroom.result import Result, Sweep, labels_of

Pictures = Mapping[str, bytes]
"""PNG files by their stems."""
Front = tuple[list[Block], list[Block]]
"""The blocks of the first page, and of the second."""

SECOND_HAND = "The standards were followed as others describe them, and this calculation is no certification."
LONGEST_CELL = 120  # letters
_UNDECIDED = "A check is undecided where its limit lies within the result's error, or beyond the end of the run."
_MOST_WARNINGS = 3
_LONGEST_WARNING = 320  # letters
_LONGEST_PHRASE = 80  # letters, of a result's label
_URGENCY = ("fail", "undecided", "pass")
_PRINCIPAL = (
    Kind.TEMPERATURE,
    Kind.OPERATIVE,
    Kind.RADIANT,
    Kind.PMV,
    Kind.PPD,
    Kind.RADIATOR_POWER,
    Kind.POWER,
    Kind.RETURN_TEMPERATURE,
    Kind.FLOW,
    Kind.SOURCE,
    Kind.PERIODIC_TRANSMITTANCE,
    Kind.PERIODIC_ADMITTANCE,
    Kind.PERIODIC_CAPACITY,
)


def opening(subject: Result | Sweep) -> list[Block]:
    """The title with the project's fields, the answers, the verdicts and the first warnings."""
    report = subject.case.report
    fields = {name: str(getattr(report, name, "")) for name in ("project", "author", "date", "note")}
    head = Head(title=title_of(subject.case), fields={name: text for name, text in fields.items() if text})
    note = "± is the estimated distance from the exact answer of the model, not from a real building."
    if totals := listings.facts(subject).get("totals"):
        note += f" Totals are {totals}."
    found = headlines(subject) if isinstance(subject, Sweep) else answer_headlines(subject)
    lines = [Headline(brief(line.topic, _LONGEST_PHRASE), line.answer, line.remark) for line in found]
    return [head, Cards(lines=lines, note=note), *_verdicts(subject), *_warnings(subject)]


def _verdicts(subject: Result | Sweep) -> list[Block]:
    """What fails comes first, so that it is never what is left to the appendix."""
    if not isinstance(subject, Result) or not subject.checks:
        return []
    rows = sorted(verdict_rows(subject), key=lambda row: _URGENCY.index(row.verdict))
    cells = [
        [brief(row.label, _LONGEST_PHRASE) + _conditions(subject, row.name), row.value, row.limit, row.verdict]
        for row in rows
    ]
    is_undecided = any(row.verdict == "undecided" for row in rows)
    table = Table(
        heading="Verdicts",
        listing=Listing(["result", "found", "required", "verdict"], cells),
        marks={index: row.verdict for index, row in enumerate(rows)},
        note=_UNDECIDED if is_undecided else "",
        may_be_cut=True,
    )
    return [table]


def _conditions(result: Result, name: str) -> str:
    """Tells a transient's steady state from its own results, and a surface's coldest point from that for mould."""
    label = result.labels.get(name)
    if label is None:
        return ""
    conditions = ""
    if label.kind is Kind.SURFACE_MIN and Kind.MOULD_F_RSI.of().name in result:
        conditions += ", at its own surface resistance"
    if label.is_of_steady_state and is_transient(result.case):
        conditions += ", steady state"
    return conditions


def _warnings(subject: Result | Sweep) -> list[Block]:
    warnings = listings.warnings_of(subject)
    if not warnings:
        return []
    shown = [brief(warning, _LONGEST_WARNING) for warning in warnings[:_MOST_WARNINGS]]
    note = "" if shown == warnings else f"The appendix has the warnings in full: {len(warnings)} in all."
    return [Sentences(items=shown, are_warnings=True, note=note)]


def first_picture(pictures: Pictures, *stems: str, heading: str = "", note: str = "") -> list[Block]:
    """The first of these that was drawn, if any was."""
    drawn = [stem for stem in stems if stem in pictures]
    return [Picture(stem=stem, png=pictures[stem], heading=heading, note=note) for stem in drawn[:1]]


def if_room(blocks: Iterable[Block]) -> list[Block]:
    return [replace(block, is_optional=True) for block in blocks]


def headed(heading: str, blocks: list[Block]) -> list[Block]:
    """With a heading above the first."""
    return [replace(block, heading=heading) for block in blocks[:1]] + blocks[1:]


def tables(found: Iterable[Listing]) -> list[Block]:
    """Those that have rows, with their names kept short."""
    return [Table(listing=_briefly(listing), may_be_cut=True, note=listing.note) for listing in found if listing.rows]


def _briefly(listing: Listing) -> Listing:
    return replace(
        listing, rows=[[brief(name), *(brief(each, LONGEST_CELL) for each in rest)] for name, *rest in listing.rows]
    )


def zones(case: BodyCase) -> list[Block]:
    return if_room(tables(body.zone_listings(case.zones)))


def principal_results(result: Result, without: Collection[Kind] = ()) -> list[Block]:
    """Its temperatures, its comfort and its heat flows: at the end of the run, and in the steady state."""
    found = [label for label in labels_of(result, *_PRINCIPAL) if label.kind not in without]
    labels = sorted(
        dict.fromkeys(label.at(Phase.STEADY) for label in found), key=lambda each: _PRINCIPAL.index(each.kind)
    )
    at_the_end = [label for label in labels if label.at(Phase.FINAL).name in result]
    transient = result.resolved.transient if isinstance(result.resolved, Network) else None
    if transient is not None and transient.until is not None:  # the steady state may be days away
        labels = at_the_end or labels
    rows = (
        [brief(label.words, _LONGEST_PHRASE // 2), _shown(result, label.at(Phase.FINAL)), _shown(result, label)]
        for label in labels
    )
    header = ["result", "at the end of the run", "value" if transient is None else "in the steady state"]
    listing = capped(header, rows, len(labels))
    if not listing.rows:
        return []
    sign = listings.facts(result).get("flows")
    has_flows = sign and any(label.kind is Kind.FLOW for label in labels)
    return [Table(listing=listing, may_be_cut=True, note=f"Heat flows are {sign}." if has_flows else "")]


def _shown(result: Result, label: Label) -> str:
    return shown_result(result, label.name) if label.name in result else ""


def methods(result: Result, sentences: Iterable[str]) -> Block:
    """These, with how the run was stepped in time after the first."""
    items = list(sentences)
    if "time" in result.details:
        items.insert(1, f"The course in time: {result.details['time']}.")
    if result.design is not None:
        items.append(f"{brief(result.design.name)} was found by a search, and all results are for that value.")
    return Sentences(heading="Methods", items=items, note="The appendix has all results, assumptions and inputs.")


def elements(result: Result, dimensions: str) -> str:
    """How a body was solved, as a sentence. `dimensions` is such as "in two dimensions"."""
    mesh = result.details.get("elements", "finite elements")
    tolerance = plain(100 * result.resolved.accuracy.tolerance)
    return (
        f"Heat conduction {dimensions}, on {mesh}, with {result.unknowns:,} unknowns. "
        f"The numerical error was estimated, for a tolerance of {tolerance} %."
    )
