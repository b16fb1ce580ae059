"""What a report says that its model assumes. Each sentence follows from the case, or from its kinds of result."""

from contextlib import suppress
from itertools import islice

from femroom.case.data import with_values
from femroom.case.schema import Case
from femroom.errors import CaseError
from femroom.output.text.kinds import wording_of
from femroom.result import Result, Row, Run, Sweep

_MOST_VARIANTS = 200  # of a sweep's case; each is validated anew, which takes a few milliseconds
_EXACT_INPUTS = "The inputs are taken as exact. A sweep over an uncertain input shows how much it matters."


def assumptions(subject: Result | Sweep) -> list[str]:
    """The sentences. In a sweep, one that does not hold for every run says so."""
    if isinstance(subject, Result):
        return _sentences(subject.case, subject)
    variants = [_sentences(case, row) for case, row in _variants(subject)]
    sentences = dict.fromkeys(sentence for each in variants for sentence in each)
    return [
        sentence if all(sentence in each for each in variants) else f"In some runs only: {sentence}"
        for sentence in sentences
    ]


def _variants(sweep: Sweep) -> list[tuple[Case, Row]]:
    """The cases of the solved runs that differ in their kinds of result, or in more than the size of a number."""
    distinct: dict[str, Row] = {}
    for row in sweep.rows:
        if row.failure is None:
            inputs = [bool(value) if isinstance(value, int | float) else value for value in row.set.values()]
            distinct.setdefault(repr((inputs, len(row.results))), row)
    variants = []
    for row in islice(distinct.values(), _MOST_VARIANTS):
        with suppress(CaseError):  # a saved sweep may have been edited
            variants.append((with_values(sweep.case, row.set), row))
    return variants or [(sweep.case, Row({}, {}))]


def _sentences(case: Case, run: Run) -> list[str]:
    return [*wording_of(case).assumptions(case, run), _EXACT_INPUTS]
