"""The verdicts of a case's checks, in words."""

from collections import Counter
from typing import NamedTuple, get_args

from femroom.case.resolved import Check
from femroom.output.text.dimensions import dimensions_beside
from femroom.output.text.numbers import CLOCK, Rounded, Scale, duration, plain
from femroom.output.text.readout import readout_of
from femroom.result import CheckVerdict, Result, Row, Sweep, plain_label

_LIMIT_DIGITS = range(6, 18)  # from what is usually typed, to all that tells two doubles apart
_WORDS = {"at_least": "at least", "at_most": "at most"}


class VerdictRow(NamedTuple):
    label: str
    """The result in plain words. That of ψ names its dimensions."""
    name: str
    value: str
    """With its error and its unit, to enough digits to bear out the verdict."""
    limit: str
    """Such as "at least 0.7", in the unit of `value`."""
    verdict: CheckVerdict


def verdict_rows(result: Result) -> list[VerdictRow]:
    """One for each check that has a verdict, in the case's order."""
    readout = readout_of(result)
    rows = []
    for name, check in result.resolved.checks.items():
        if name not in result.checks or name not in result:
            continue
        label = plain_label(result, name)
        if dimensions := dimensions_beside(result, result.labels.get(name)):
            label = f"{label} ({dimensions})"
        shown = None if result[name].value is None else readout.in_everyday_units(name)
        value = unreached(result, name) if shown is None else shown.text
        limit = _limits_in_words(check, readout.everyday_scale(name), shown)
        rows.append(VerdictRow(label, name, value, limit, result.checks[name]))
    return rows


def unreached(result: Result, name: str) -> str:
    """What stands for a time that has no value."""
    label = result.labels.get(name)
    crossing = None if label is None else result.crossings.get(label.owner)
    return "never" if crossing is not None and crossing.never else "not reached"


def _limits_in_words(check: Check, scale: Scale, shown: Rounded | None) -> str:
    """With as many digits as it takes to give the value that is `shown` the same verdict."""
    limits = {key: limit for key in _WORDS if (limit := getattr(check, key)) is not None}
    if scale is CLOCK:
        if all(limit.is_integer() for limit in limits.values()):
            return " and ".join(f"{_WORDS[key]} {duration(limit)}" for key, limit in limits.items())
        scale = Scale("s")
    for digits in _LIMIT_DIGITS:
        texts = {key: plain(limit / scale.size, digits) for key, limit in limits.items()}
        printed = {key: float(text) * scale.size for key, text in texts.items()}
        as_read = Check(key=check.key, at_least=printed.get("at_least"), at_most=printed.get("at_most"))
        if shown is None or as_read.verdict(shown.lowest, shown.highest) == check.verdict(shown.lowest, shown.highest):
            break
    return " and ".join(f"{_WORDS[key]} {text} {scale.unit}".strip() for key, text in texts.items())


def checked_names(sweep: Sweep) -> list[str]:
    """The results that have a verdict in any row."""
    return list(dict.fromkeys(name for row in sweep.rows for name in row.checks))


def tally(sweep: Sweep, name: str) -> str:
    """Such as "pass in 3, fail in 2 of 5 runs"."""
    counts = Counter(row.checks.get(name) for row in sweep.rows)
    parts = [f"{verdict} in {counts[verdict]:,}" for verdict in get_args(CheckVerdict) if counts[verdict]]
    return f"{', '.join(parts)} of {len(sweep.rows):,} runs"


def row_verdict(row: Row, names: list[str]) -> str:
    """That of a sweep's only check; or of several, those that do not pass, as in "fail: psi; undecided: f_rsi"."""
    verdicts = {name: row.checks.get(name, "no result") for name in names}
    if len(names) == 1:
        return verdicts[names[0]]
    parts = []
    for verdict in ("fail", "undecided", "no result"):
        if found := [name for name in names if verdicts[name] == verdict]:
            parts.append(f"{verdict}: {', '.join(found)}")
    return "; ".join(parts) or "pass"
