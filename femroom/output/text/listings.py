"""Results as tables of text, which the terminal, the report and notebooks each lay out in their own way."""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

from femroom.labels import RUN_GROUPS, STEADY_GROUPS, Group, Kind
from femroom.output.text.dimensions import NEED_DIMENSIONS, dimensions_beside, dimensions_of
from femroom.output.text.headlines import is_transient, key_names, sweep_columns, unreached_word
from femroom.output.text.kinds import wording_of
from femroom.output.text.numbers import plain
from femroom.output.text.readout import Readout, readout_of, row_readout
from femroom.output.text.screen import Listing
from femroom.output.text.tables import MOST_ROWS, capped
from femroom.output.text.verdicts import checked_names, row_verdict, unreached
from femroom.result import Result, Row, Run, Sweep, labels_of, plain_label

_MOST_OF_A_KIND = 30  # in a table that is cut short
_MOST_SWEEP_WARNINGS = 5
_MOST_CONVERGING_RESULTS = 3
_ROUND_OFF = 1e-9  # of a temperature: what arithmetic alone may move it by


def results_listing(result: Result, groups: Collection[Group] = tuple(Group), with_labels: bool = False) -> Listing:
    """The table of a run's results in these groups, each under its heading. `with_labels` adds a first column."""
    readout = readout_of(result)
    group_of = {name: _group(name, result) for name in result.results}
    names = [name for name, group in group_of.items() if group in groups and not _repeats_another(name, result)]
    shown = names if len(names) <= MOST_ROWS else _some_of_each_kind(names, result)
    rows: list[list[str]] = []
    headings = {}
    for group, heading in _headings(result).items():
        if members := [name for name in shown if group_of[name] is group]:
            headings[len(rows)] = heading
            for name in members:
                label = plain_label(result, name) if with_labels else ""
                rows.append([label, name, *_cells(name, result, readout)])
    listing = capped(["quantity", "result", "value", "error", "unit", " "], rows, len(names), numeric=[2])
    note = f"{listing.note}, which are all in the JSON and the CSV" if listing.note else ""
    return replace(listing, note=note, headings=headings)


def _headings(result: Result) -> dict[Group, str]:
    """In the table's order. A transient's own results come first, and those of its steady state say what they are."""
    if not is_transient(result.case):
        return {group: group.value for group in Group}
    return {
        group: f"{group.value} in the steady state" if group in STEADY_GROUPS else group.value
        for group in (*RUN_GROUPS, *Group)
    }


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
    keys = [*key_names(result.case, result), *result.checks]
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


def _cells(name: str, result: Result, readout: Readout) -> list[str]:
    """Its value, its error, its unit, and a remark."""
    quantity = result[name]
    label = result.labels.get(name)
    if quantity.value is None:
        return [unreached(result, name), "", "", ""]
    if label == Kind.BALANCE.of() and name not in result.checks:
        return [plain(float(f"{quantity.value:.0e}")), "", "", "of the heat exchanged"]
    own = readout.in_own_unit(name)
    everyday = readout.in_everyday_units(name)
    remark = dimensions_beside(result, label) if everyday == own else everyday.text
    return [own.value, f"± {own.error}" if own.error else "", own.unit, remark]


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
    if any(labels_of(run, *NEED_DIMENSIONS) for run in runs):
        found["dimensions"] = dimensions_of(subject)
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
    readout = readout_of(result)
    rows = []
    for number, mesh in enumerate(result.convergence, 1):
        results = [readout.converging(mesh.results[name]) if name in mesh.results else "" for name in names]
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
    checked = checked_names(sweep)
    word = unreached_word(sweep)
    columns = [*names, "checks"] if checked else names
    # With two columns or more after the inputs, a failure's row is a short one, whose last cell takes all the rest.
    blanks = max(2 - len(columns), 0)
    header = [*sweep.varied, *columns] + [" "] * blanks
    rows = []
    for row in sweep.rows[:most_rows]:
        cells = [shown_input(row.set.get(name)) for name in sweep.varied]
        if row.failure is None:
            readout = row_readout(sweep, row)
            cells += [_cell(readout, name, word) for name in names]
            if checked:
                cells.append(row_verdict(row, checked))
            cells += [""] * blanks
        else:
            cells.append(f"failed: {' '.join(row.failure.splitlines())}")
        rows.append(cells)
    left_out = len(sweep.rows) - len(rows)
    note = f"... and {left_out:,} more rows" if left_out else ""
    numeric = len(sweep.varied) + len(names) if checked else len(header)
    return Listing(header, rows, range(numeric), note)


def _cell(readout: Readout, name: str, word_for_unreached: str) -> str:
    quantity = readout.run.results.get(name)
    if quantity is None:
        return ""
    return word_for_unreached if quantity.value is None else readout.in_own_unit(name).text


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
