"""The verdicts of a case's checks, in words."""

from typing import NamedTuple

from femroom.output.text.readout import shown_result
from femroom.result import CheckVerdict, Result, plain_label


class VerdictRow(NamedTuple):
    label: str
    """The result in plain words."""
    name: str
    value: str
    """With its error and its unit, to enough digits to bear out the verdict."""
    limit: str
    """Such as "at least 0.7", in the unit of `value`."""
    verdict: CheckVerdict


def verdict_rows(result: Result) -> list[VerdictRow]:
    """One for each check, in the case's order."""
    rows = []
    for name, verdict in result.checks.items():
        check = result.resolved.checks[name]
        limits = {"at least": check.at_least, "at most": check.at_most}
        limit = " and ".join(f"{words} {value:g}" for words, value in limits.items() if value is not None)
        rows.append(VerdictRow(plain_label(result, name), name, shown_result(result, name), limit, verdict))
    return rows
