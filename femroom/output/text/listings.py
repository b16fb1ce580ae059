"""Results as tables of text, which the terminal, the report and notebooks each lay out in their own way."""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

from femroom.labels import Group, Kind
from femroom.output.text.headlines import key_names, sweep_columns, unreached_word
from femroom.output.text.kinds import wording_of
from femroom.output.text.numbers import in_everyday_units, plain, rounded, unit_of, with_error
from femroom.output.text.screen import Listing
from femroom.output.text.tables import MOST_ROWS, capped
from femroom.result import Quantity, Result, Row, Run, Sweep

_MOST_OF_A_KIND = 30  # in a table that is cut short
_MOST_SWEEP_WARNINGS = 5
_MOST_CONVERGING_RESULTS = 3
_ROUND_OFF = 1e-9  # of a temperature: what arithmetic alone may move it by


def results_listing(result: Result, groups: Collection[Group] = tuple(Group)) -> Listing:
    """The table of a run's results in these groups, each under its heading."""
    group_of = {name: _group(name, result) for name in result.results}
    names = [name for name, group in group_of.items() if group in groups and not _repeats_another(name, result)]
    shown = names if len(names) <= MOST_ROWS else _some_of_each_kind(names, result)
    rows: list[list[str]] = []
    headings = {}
    for group in Group:
        if members := [name for name in shown if group_of[name] is group]:
            headings[len(rows)] = group.value
            rows += [[name, *_cells(name, result)] for name in members]
    listing = capped(["result", "value", "error", "unit", " "], rows, len(names), numeric=[1])
    note = f"{listing.note}, which are all in the JSON and the CSV" if listing.note else ""
    return replace(listing, note=note, headings=headings)


def _group(name: str, result: Result) -> Group:
    label = result.labels.get(name)
    return Group.OTHER if label is None else label.group


def _repeats_another(name: str, result: Result) -> bool:
    """Whether it is an extreme of a surface that has one temperature all over."""
    label = result.labels.get(name)
    if label is None or label.kind not in (Kind.SURFACE_MIN, Kind.SURFACE_MAX):
        return False
    mean = result.results.get(Kind.SURFACE_MEAN.of(label.owner).name)
    if mean is None:
        return False
    return abs(float(result[name]) - float(mean)) <= _ROUND_OFF * (1 + abs(float(mean)))


def _some_of_each_kind(names: list[str], result: Result) -> list[str]:
    """The key results, and of each kind as many of the first as fit in a table."""
    keys = key_names(result.case, result)
    labels = map(result.labels.get, names)
    kinds = [None if label is None else (label.kind, label.phase) for label in labels]
    most = min(_MOST_OF_A_KIND, (MOST_ROWS - len(keys)) // len(set(kinds)))
    seen = Counter[object]()
    shown = []
    for name, kind in zip(names, kinds):
        seen[kind] += 1
        if seen[kind] <= most or name in keys:
            shown.append(name)
    return shown


def _cells(name: str, result: Result) -> list[str]:
    """Its value, its error, its unit, and a remark."""
    quantity = result[name]
    label = result.labels.get(name)
    if quantity.value is None:
        crossing = None if label is None else result.crossings.get(label.owner)
        return ["never" if crossing and crossing.never else "not reached", "", "", ""]
    if label == Kind.BALANCE.of():
        return [plain(float(f"{quantity.value:.0e}")), "", "", "of the heat exchanged"]
    value, error = rounded(quantity.value, quantity.error)
    return [value, f"± {error}" if error else "", unit_of(quantity), in_everyday_units(label, quantity)]


def facts(subject: Result | Sweep) -> dict[str, str]:
    """What a reader must know to use the numbers."""
    wording = wording_of(subject.case)
    found = {}
    runs: Sequence[Run]
    if isinstance(subject, Sweep):
        runs = subject.rows
        start = None
        if totals := wording.sweep_totals(subject.case, subject.varied):
            found["totals"] = totals
    else:
        runs = [subject]
        start = subject.start
        found |= subject.details
    if sign := wording.flow_sign(subject.case):
        found["flows"] = sign
    if start is not None:
        found["start"] = start.isoformat(" ", "minutes")
    if unknowns := [run.unknowns for run in runs if run.unknowns]:
        ends = sorted({min(unknowns), max(unknowns)})
        found["unknowns"] = " to ".join(f"{end:,}" for end in ends)
    found.setdefault("errors", "distance from the model's exact answer; no ± means all digits hold")
    return found


def convergence_listing(result: Result) -> Listing:
    names = key_names(result.case, result)[:_MOST_CONVERGING_RESULTS]
    header = ["mesh", "unknowns", "worst error / allowed", *names]
    rows = []
    for number, mesh in enumerate(result.convergence, 1):
        results = [_cell(mesh.results.get(name)) for name in names]
        rows.append([str(number), f"{mesh.unknowns:,}", f"{mesh.error_ratio:.2g}", *results])
    return capped(header, rows, len(rows), numeric=range(len(header)))


def iterates_listing(result: Result) -> Listing:
    if (design := result.design) is None:
        return Listing([], [])
    rows = [
        [str(number), f"{tried:.8g}", "not reached" if found is None else f"{found:.8g}"]
        for number, (tried, found) in enumerate(design.iterates, 1)
    ]
    return capped(["run", design.name, design.target_name], rows, len(rows), range(3))


def sweep_listing(sweep: Sweep, most_rows: int, most_results: int | None = None) -> Listing:
    names = sweep_columns(sweep)[:most_results]
    unreached = unreached_word(sweep)
    # With two columns or more after the inputs, a failure's row is a short one, whose last cell takes all the rest.
    blanks = max(2 - len(names), 0)
    header = [*sweep.varied, *names] + [" "] * blanks
    rows = []
    for row in sweep.rows[:most_rows]:
        cells = [shown_input(row.set.get(name)) for name in sweep.varied]
        if row.failure is None:
            cells += [_cell(row.results.get(name), unreached) for name in names] + [""] * blanks
        else:
            cells.append(f"failed: {' '.join(row.failure.splitlines())}")
        rows.append(cells)
    left_out = len(sweep.rows) - len(rows)
    note = f"... and {left_out:,} more rows" if left_out else ""
    return Listing(header, rows, range(len(header)), note)


def _cell(quantity: Quantity | None, unreached: str = "not reached") -> str:
    if quantity is None:
        return ""
    return unreached if quantity.value is None else with_error(quantity)


def shown_input(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else str(value)


def warnings_of(subject: Result | Sweep) -> list[str]:
    """A sweep gives one warning for each place in the case, from the first row that has one."""
    if isinstance(subject, Result):
        return subject.warnings
    by_place: dict[str, list[tuple[Row, str]]] = {}
    for row in subject.rows:
        own = {warning.partition(": ")[0]: warning for warning in row.warnings}
        for place, warning in own.items():
            by_place.setdefault(place, []).append((row, warning))
    warnings = []
    for (row, warning), *others in islice(by_place.values(), _MOST_SWEEP_WARNINGS):
        point = ", ".join(f"{name} = {shown_input(value)}" for name, value in row.set.items())
        more = f" and {len(others)} more" if others else ""
        warnings.append(f"at {point}{more}: {warning}")
    if left_out := len(by_place) - len(warnings):
        warnings.append(f"{left_out} more kinds of warning are in the JSON's rows.")
    return warnings
