"""What goes where in the report, with the case file and the command that give its result again."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from femroom.case.data import to_data
from femroom.case.resolve import SHIPPED
from femroom.case.schema import Case
from femroom.case.toml_text import data_text
from femroom.formats import THERM_SUFFIXES
from femroom.labels import Group, Kind
from femroom.output.files.saved import json_line
from femroom.output.files.writing import named_files
from femroom.output.markup import prepare, render
from femroom.output.report.assumptions import assumptions
from femroom.output.report.field_data import field_data
from femroom.output.report.front import front_pages
from femroom.output.report.front.blocks import Picture, printed_size
from femroom.output.text import listings
from femroom.output.text.headlines import title_of
from femroom.output.text.kinds import wording_of
from femroom.output.text.model import model_listings
from femroom.output.text.screen import Listing
from femroom.output.text.verdicts import verdict_rows
from femroom.result import Result, Sweep, labels_of
from femroom.version import __version__

# Past these the page would be slow to open, and result.json holds the rest.
_MOST_SWEEP_ROWS = 1000
_MOST_WARNINGS = 30
_LONGEST_CASE_FILE = 300_000  # characters
_LONGEST_COMMAND = 2000  # characters
_FLOWS = {Group.FLOW, Group.BALANCE}


def prepare_report() -> None:
    """Do ahead what `report_html` can do without its pictures."""
    prepare("report.html", "front.html", "parts.html", "report.css", "front.css")


def report_html(subject: Result | Sweep, pictures: Mapping[str, bytes]) -> str:
    """`pictures` are PNG files by their stems, as `figures.pictures` draws them. The first pages use some."""
    case = subject.case
    text = case_file_text(case)
    file = _case_file_name(case)
    command = command_for(subject, file)
    parts = _run_parts(subject) if isinstance(subject, Result) else _sweep_parts(subject)
    warnings = listings.warnings_of(subject)
    pages = front_pages(subject, pictures)
    used = {block.stem for page in pages for block in page.blocks if isinstance(block, Picture)}
    return render(
        "report.html",
        title=title_of(case),
        kind=case.kind,
        version=__version__,
        pages=pages,
        has_mould=isinstance(subject, Result) and bool(labels_of(subject, Kind.MOULD_F_RSI)),
        warnings=warnings[:_MOST_WARNINGS],
        warnings_left_out=len(warnings[_MOST_WARNINGS:]),
        facts=listings.facts(subject),
        pictures={stem: picture for stem, picture in pictures.items() if stem not in used},
        printed_size=printed_size,
        assumptions=assumptions(subject),
        file=file,
        case_text=text if len(text) <= _LONGEST_CASE_FILE else None,
        command=command if len(command) <= _LONGEST_COMMAND else None,
        named_files=[name for name in named_files(case) if not name.startswith(SHIPPED)],
        **parts,
    )


def _run_parts(result: Result) -> dict[str, Any]:
    flows = _FLOWS if wording_of(result.case).has_balance else set()
    run = {
        "field": field_data(result),
        "verdicts": Listing(
            ["check", "name", "found", "required", "verdict"], [[*row] for row in verdict_rows(result)]
        ),
        "flows": listings.results_listing(result, flows, with_labels=True),
        "others": listings.results_listing(result, set(Group) - flows, with_labels=True),
        "convergence": listings.convergence_listing(result),
        "design": result.design,
        "iterates": listings.iterates_listing(result),
    }
    solved_geometry = None if result.field is None else result.field.geometry
    return {"model": model_listings(result, solved_geometry), "run": run, "sweep": None}


def _sweep_parts(sweep: Sweep) -> dict[str, Any]:
    runs = {
        "rows": listings.sweep_listing(sweep, _MOST_SWEEP_ROWS),
        "count": len(sweep.rows),
        "varied": list(sweep.varied),
    }
    return {"model": model_listings(sweep, None), "run": None, "sweep": runs}


def _case_file_name(case: Case) -> str:
    """The name under which to save the report's copy of the case."""
    if case.origin is None:
        return "case.toml"
    if case.origin.suffix.lower() in THERM_SUFFIXES:
        return f"{case.origin.stem}.toml"
    return case.origin.name


def case_file_text(case: Case) -> str:
    """The case as TOML, with every --set applied."""
    return data_text(to_data(case))


def command_for(subject: Result | Sweep, file: str) -> str:
    if isinstance(subject, Result):
        return f"femroom run {_quoted(file)}"
    words = ["femroom", "sweep", file]
    for name, values in subject.varied.items():
        listed = ",".join(value if isinstance(value, str) else json_line(value) for value in values)
        words += ["--vary", f"{name}={listed}"]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """For a shell. Double quotes where they do, since Windows' cmd takes no others."""
    quoted = shlex.quote(word)
    return quoted if quoted == word or re.search(r'["$`\\!]', word) else f'"{word}"'
