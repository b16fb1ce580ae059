"""Results as tables of text, which the terminal, the report and notebooks each lay out in their own way."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import islice

from femroom.case.schema import BodyCase, Circuit, Section, Wall
from femroom.labels import Group, Kind
from femroom.output.text.headlines import key_names, sweep_columns, unreached_word
from femroom.output.text.numbers import in_everyday_units, plain, rounded, unit_of, with_error
from femroom.output.text.screen import Listing
from femroom.result import Quantity, Result, Row, Sweep

MOST_ROWS = 120
_MOST_OF_A_KIND = 30
_MOST_SWEEP_WARNINGS = 5


def capped(header: list[str], rows: Iterable[list[str]], count: int, numeric: Collection[int] = ()) -> Listing:
    """The first of `count` rows, without the columns that none of them fills."""
    shown = list(islice(rows, MOST_ROWS))
    used = [index for index in range(len(header)) if any(row[index] for row in shown)]
    return Listing(
        [header[index] for index in used],
        [[row[index] for index in used] for row in shown],
        [column for column, index in enumerate(used) if index in numeric],
        f"... and {count - len(shown):,} more" if count > len(shown) else "",
    )


def results_listing(result: Result, groups: Collection[Group] = tuple(Group)) -> Listing:
    """The table of a run's results in these groups, each under its heading."""
    group_of = {name: label.group if (label := result.labels.get(name)) else Group.OTHER for name in result.results}
    names = [name for name, group in group_of.items() if group in groups and not _repeats_another(name, result)]
    shown = names if len(names) <= MOST_ROWS else _some_of_each_kind(names, result)
    rows: list[list[str]] = []
    headings = {}
    for group in Group:
        if members := [name for name in shown if group_of[name] is group]:
            headings[len(rows)] = group.value
            rows += [[name, *_cells(name, result)] for name in members]
    listing = capped(["result", "value", "error", "unit", " "], rows, len(names), numeric=[1])
    note = listing.note and f"{listing.note}, which are all in the JSON and the CSV"
    return replace(listing, note=note, headings=headings)


def _repeats_another(name: str, result: Result) -> bool:
    """Whether it is an extreme of a surface that has one temperature all over."""
    label = result.labels.get(name)
    if label is None or label.kind not in (Kind.SURFACE_MIN, Kind.SURFACE_MAX):
        return False
    if (mean := result.results.get(Kind.SURFACE_MEAN.of(label.owner).name)) is None:
        return False
    return abs(float(result[name]) - float(mean)) <= 1e-9 * (1 + abs(float(mean)))


def _some_of_each_kind(names: list[str], result: Result) -> list[str]:
    keys, seen = key_names(result.case, result), Counter[object]()
    kinds = [(label := result.labels.get(name)) and (label.kind, label.phase) for name in names]
    most, shown = min(_MOST_OF_A_KIND, (MOST_ROWS - len(keys)) // len(set(kinds))), []
    for name, kind in zip(names, kinds):
        seen[kind] += 1
        if seen[kind] <= most or name in keys:
            shown.append(name)
    return shown


def _cells(name: str, result: Result) -> list[str]:
    quantity, label = result[name], result.labels.get(name)
    if quantity.value is None:
        crossing = label and result.crossings.get(label.owner)
        return ["never" if crossing and crossing.never else "not reached", "", "", ""]
    if label == Kind.BALANCE.of():
        return [plain(float(f"{quantity.value:.0e}")), "", "", "of the heat exchanged"]
    value, error = rounded(quantity.value, quantity.error)
    return [value, error and f"± {error}", unit_of(quantity), in_everyday_units(label, quantity)]


def facts(subject: Result | Sweep) -> dict[str, str]:
    """What a reader must know to use the numbers."""
    case = subject.case
    found = dict(subject.details) if isinstance(subject, Result) else _sweep_totals(subject)
    if isinstance(case, BodyCase):
        found["flows"] = "positive into the body" + (" or the zone" if case.zones else "")
    elif isinstance(case, Circuit):
        found["flows"] = "positive from a branch's first node to its second"
    if isinstance(subject, Result) and subject.start is not None:
        found["start"] = subject.start.isoformat(" ", "minutes")
    runs: Sequence[Result | Row] = [subject] if isinstance(subject, Result) else subject.rows
    if unknowns := [run.unknowns for run in runs if run.unknowns]:
        found["unknowns"] = " to ".join(dict.fromkeys(f"{end(unknowns):,}" for end in (min, max)))
    found.setdefault("errors", "distance from the model's exact answer; no ± means all digits hold")
    return found


def _sweep_totals(sweep: Sweep) -> dict[str, str]:
    unit: str
    case = sweep.case
    if isinstance(case, Section):
        if "axisymmetric" in sweep.varied:
            return {"totals": "for the whole ring, or for the depth of a plane run"}
        if case.axisymmetric:
            return {"totals": "for the whole ring"}
        key, size, unit = "depth", case.depth or 1, case.length_unit if case.depth else "m"
    elif isinstance(case, Wall):
        key, size, unit = "area", case.area, "m²"
    else:
        return {}
    is_fixed = key not in sweep.varied and not isinstance(size, str)
    return {"totals": f"for {size:g} {unit} of {key}" if is_fixed else f"for each run's {key}"}


def convergence_listing(result: Result) -> Listing:
    names = key_names(result.case, result)[:3]
    rows = []
    for number, mesh in enumerate(result.convergence, 1):
        results = [_cell(mesh.results.get(name)) for name in names]
        rows.append([str(number), f"{mesh.unknowns:,}", f"{mesh.error_ratio:.2g}", *results])
    return capped(["mesh", "unknowns", "worst error / allowed", *names], rows, len(rows), range(3 + len(names)))


def iterates_listing(result: Result) -> Listing:
    if (design := result.design) is None:
        return Listing([], [])
    rows = [
        [str(number), f"{tried:.8g}", "not reached" if found is None else f"{found:.8g}"]
        for number, (tried, found) in enumerate(design.iterates, 1)
    ]
    return capped(["run", design.name, design.target_name], rows, len(rows), range(3))


def sweep_listing(sweep: Sweep, most_rows: int, most_results: int | None = None) -> Listing:
    names, rows, unreached = sweep_columns(sweep)[:most_results], [], unreached_word(sweep)
    for row in sweep.rows[:most_rows]:
        inputs = [shown_input(row.set.get(name)) for name in sweep.varied]
        if row.failure is None:
            rows.append(inputs + [_cell(row.results.get(name), unreached) for name in names])
        else:
            rows.append([*inputs, f"failed: {' '.join(row.failure.splitlines())}"])
    # The blank last column makes the row of a failure a short one, whatever the number of results.
    header = [*sweep.varied, *names, *[" "] * (2 - len(names))]
    rows = [row + [""] * (len(header) - len(row)) * (given.failure is None) for row, given in zip(rows, sweep.rows)]
    left_out = len(sweep.rows) - len(rows)
    note = f"... and {left_out:,} more rows" if left_out else ""
    return Listing(header, rows, range(len(header)), note)


def _cell(quantity: Quantity | None, unreached: str = "not reached") -> str:
    return "" if quantity is None else unreached if quantity.value is None else with_error(quantity)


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
        for place, warning in {warning.partition(": ")[0]: warning for warning in row.warnings}.items():
            by_place.setdefault(place, []).append((row, warning))
    warnings = []
    for (row, warning), *others in islice(by_place.values(), _MOST_SWEEP_WARNINGS):
        point = ", ".join(f"{name} = {shown_input(value)}" for name, value in row.set.items())
        warnings.append(f"at {point}{f' and {len(others)} more' if others else ''}: {warning}")
    if (left_out := len(by_place) - len(warnings)) > 0:
        warnings.append(f"{left_out} more kinds of warning are in the JSON's rows.")
    return warnings
