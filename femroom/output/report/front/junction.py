"""The second page for a thermal bridge or a frame: its ψ, χ or Uf worked out, and its risk of mould."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from femroom.case.resolved import Boundary, Bridge, Section
from femroom.labels import Kind, Label
from femroom.output.mould import mould_limit
from femroom.output.report.front.blocks import Block, Table, brief
from femroom.output.report.front.common import Pictures, first_picture, headed, if_room
from femroom.output.report.front.sums import figure, to_decimals, worked_to
from femroom.output.text.dimensions import dimensions_of
from femroom.output.text.numbers import plain
from femroom.output.text.phrases import shown
from femroom.output.text.readout import shown_result
from femroom.output.text.screen import Listing
from femroom.output.text.tables import capped
from femroom.result import Result, labels_of

_LONGEST_PLACE = 16  # letters of an environment's name
_SIZE_DECIMALS = 3  # of metres, at the least


class _Terms(NamedTuple):
    """The results and the symbols of the sum, for a plane section or for one about an axis."""

    coupling: Kind
    pair_coupling: Kind
    excess: Kind
    pair_excess: Kind
    size: Kind
    symbols: tuple[str, str, str]
    """Of the coupling, the excess and a flank's size."""


_PLANE = _Terms(Kind.COUPLING, Kind.PAIR_COUPLING, Kind.PSI, Kind.PAIR_PSI, Kind.FLANK_LENGTH, ("L2D", "ψ", "l"))
_RING = _Terms(Kind.RING_COUPLING, Kind.PAIR_RING_COUPLING, Kind.CHI, Kind.PAIR_CHI, Kind.FLANK_AREA, ("L3D", "χ", "A"))


def _case_of(result: Result) -> tuple[Section, Bridge]:
    case = result.resolved
    assert isinstance(case, Section) and case.bridge is not None
    return case, case.bridge


def heat_loss(result: Result) -> list[Block]:
    """One table with the sum for each pair of environments. Empty for a run that has no steady state."""
    case, bridge = _case_of(result)
    terms = _RING if case.axisymmetric else _PLANE
    whole, excess, size = terms.symbols
    rows: list[list[str]] = []
    totals = []
    for pair in bridge.pairs:
        if own := _pair_rows(result, terms, pair):
            rows += own
            totals.append(len(rows) - 1)
    if not rows:
        return []
    header = [" ", f"U in {Kind.FLANK_U_VALUE.unit}", f"{size} in {terms.size.unit}", terms.coupling.unit, "result"]
    listing = capped(header, rows, len(rows), numeric=[1, 2, 3])
    heading = "Heat loss"
    notes = ["These hold in the steady state, at the surface resistances on the first page."]
    if labels_of(result, terms.size):
        formula = f"{whole} − Σ U·{size}"
        heading += f": Uf = ({formula}) / bf" if bridge.frame_width else f": {excess} = {formula}"
        if not (bridge.frame_width or case.axisymmetric):
            heading += f", by {dimensions_of(result)}"
    notes += _ground_notes(bridge)
    return [Table(heading=heading, listing=listing, marks=dict.fromkeys(totals, "total"), note=" ".join(notes))]


def _pair_rows(result: Result, terms: _Terms, pair: tuple[str, str]) -> list[list[str]]:
    _, bridge = _case_of(result)
    coupling = terms.pair_coupling.of(".".join(pair)) if bridge.others else terms.coupling.of()
    excess = terms.pair_excess.of(".".join(pair)) if bridge.others else terms.excess.of()
    if coupling.name not in result:
        return []
    between = f", {brief(pair[0], _LONGEST_PLACE)} to {brief(pair[1], _LONGEST_PLACE)}" if bridge.others else ""
    answer = next((each for each in (Kind.U_FRAME.of(), excess) if each.name in result), None)
    if answer is None:
        return [[terms.symbols[0] + between, "", "", "", shown_result(result, coupling.name)]]
    work = partial(_worked, result, terms, coupling, _flanks_between(result, terms, pair), between)
    rows = worked_to(shown_result(result, answer.name), work)
    if rows is None:  # as for a loaded result that cannot tell which two environments each flank parts
        rows = [
            [terms.symbols[0] + between, "", "", "", shown_result(result, coupling.name)],
            [f"{'Uf' if bridge.frame_width else terms.symbols[1]}{between}", "", "", ""],
        ]
    rows[-1].append(shown_result(result, answer.name))
    return rows


def _flanks_between(result: Result, terms: _Terms, pair: tuple[str, str]) -> list[str]:
    """Their numbers."""
    numbers = [label.owner for label in labels_of(result, terms.size)]
    if not _case_of(result)[1].others:
        return numbers
    return [number for number, flank in zip(numbers, result.flanks) if flank.between == pair]


def _worked(
    result: Result, terms: _Terms, coupling: Label, flanks: list[str], between: str, decimals: int
) -> tuple[list[list[str]], Decimal]:
    """The rows of one sum, whose last lacks its result; and what the sum comes to."""
    _, bridge = _case_of(result)
    whole, excess, _ = terms.symbols
    left = to_decimals(float(result[coupling.name]), decimals)
    rows = [[f"{whole}{between}, of the whole section", "", "", figure(left), ""]]
    for number in flanks:
        u_value = to_decimals(float(result[Kind.FLANK_U_VALUE.of(number).name]), decimals)
        size = _size(float(result[terms.size.of(number).name]), decimals)
        loss = to_decimals(u_value * size, decimals)
        rows.append([_flank_name(bridge, number), figure(u_value), f"× {figure(size)}", f"− {figure(loss)}", ""])
        left -= loss
    if not bridge.frame_width:
        return [*rows, [excess + between, "", "", f"= {figure(left)}"]], left
    width = _size(bridge.frame_width, decimals)
    rows.append(["through the frame", "", "", f"= {figure(left)}", ""])
    rows.append(["Uf, over the frame's width bf", "", f"÷ {figure(width)}", ""])
    return rows, left / width if width else left


def _size(value: float, decimals: int) -> Decimal:
    """To the millimetre, or where that is not all of it, to so many decimals."""
    size = to_decimals(value, decimals)
    rough = to_decimals(value, _SIZE_DECIMALS)
    return rough if rough == size else size


def _flank_name(bridge: Bridge, number: str) -> str:
    given = None if bridge.finds_flanks else bridge.flanks[int(number) - 1]
    if given is not None and given.ground is not None:
        return f"flank {number}, floor on the ground"
    return f"flank {number}, with its U as given" if given and given.u_value is not None else f"flank {number}"


def _ground_notes(bridge: Bridge) -> Iterator[str]:
    for number, flank in enumerate(bridge.flanks, 1):
        if ground := flank.ground:
            yield (
                f"Flank {number} follows option A of ISO 10211: its U is that of ISO 13370 for B′\u00a0=\u00a0"
                f"{plain(ground.size)} m, a wall {plain(ground.wall)} m thick and soil of "
                f"{plain(ground.conductivity)} W/(m·K), with no edge insulation, since what is drawn counts in ψ."
            )


def mould(result: Result, pictures: Pictures) -> list[Block]:
    """The field for mould, and the coldest point of each inside boundary."""
    case, bridge = _case_of(result)
    if Kind.MOULD_F_RSI.of().name not in result:
        return []
    rows = []
    for name in dict.fromkeys(bridge.inside):
        labels = [Kind.BOUNDARY_MOULD_TEMPERATURE.of(name), Kind.BOUNDARY_MOULD_F_RSI.of(name)]
        if all(label.name in result for label in labels):
            resistance = _resistance(result.mould_boundaries.get(name))
            cells = [brief(name), resistance, *(shown_result(result, label.name) for label in labels)]
            rows.append((float(result[labels[1].name]), cells))
    lowest_first = [cells for _, cells in sorted(rows, key=lambda row: row[0])] or [_all_boundaries(result)]
    if not lowest_first[0][1]:
        lowest_first[0][1] = _all_boundaries(result)[1]
    header = ["inside surface", "surface resistance Rsi", "coldest point θsi", "fRsi"]
    field = first_picture(pictures, "front.mould")
    note = _mould_note(result, case)
    if not field:
        limit = mould_limit(result)
        note += f" The limit is {limit.temperature:.1f} °C, {limit.reason}."
    table = Table(listing=Listing(header, lowest_first), note=note, may_be_cut=True)
    flow = first_picture(pictures, "heat_flow", note="The heat flow is at the surface resistances on the first page.")
    return headed("Surface temperatures and mould", [*field, table, *if_room(_weights(result, bridge) + flow)])


def _weights(result: Result, bridge: Bridge) -> list[Block]:
    """With more than two environments: the share of each in the coldest point of each inside boundary."""
    rows = []
    for name in dict.fromkeys(bridge.inside):
        weights = [Kind.WEIGHT.of(f"{name}.{environment}").name for environment in bridge.environments]
        if all(weight in result for weight in weights):
            rows.append([brief(name), *(shown_result(result, weight) for weight in weights)])
    header = ["weighting factors", *(f"g, {brief(environment, _LONGEST_PLACE)}" for environment in bridge.environments)]
    note = (
        "Σ g·θ over the environments is the coldest point at the surface resistances on the first page. "
        "It is not θsi above, unless the resistance for mould is the same."
    )
    return [Table(listing=Listing(header, rows), note=note, may_be_cut=True)] if rows else []


def _all_boundaries(result: Result) -> list[str]:
    """A row for the coldest point of them all, which is what a result of release 0.2 has."""
    resistance = shown(float(result[Kind.MOULD_RESISTANCE.of().name]), Kind.MOULD_RESISTANCE.unit)
    kinds = (Kind.MOULD_TEMPERATURE, Kind.MOULD_F_RSI)
    return ["the coldest", resistance, *(shown_result(result, kind.of().name) for kind in kinds)]


def _resistance(boundary: Boundary | None) -> str:
    if boundary is None:
        return ""
    h = boundary.coefficient.constant
    if h is None:
        return "varies"
    return f"{1 / h:.3g} {Kind.MOULD_RESISTANCE.unit}" if h else "insulated"


def _mould_note(result: Result, case: Section) -> str:
    temperatures = case.bridge_temperatures
    inside = temperatures["inside"]
    outside = temperatures["outside"]
    note = f"fRsi = (θsi − θe) / (θi − θe), with θi = {inside:g} °C and θe = {outside:g} °C."
    names = [kind.of().name for kind in (Kind.MOULD_X, Kind.MOULD_Y)]
    if all(name in result for name in names):
        x, y = (plain(round(float(result[name]), _SIZE_DECIMALS) / case.unit) for name in names)
        note += f" The coldest point is at x = {x}, y = {y} {case.length_unit}."
    return note


def methods(result: Result) -> Iterator[str]:
    case, bridge = _case_of(result)
    whole, excess, _ = (_RING if case.axisymmetric else _PLANE).symbols
    if bridge.frame_width:
        yield f"{whole} and Uf by ISO 10077-2."
    elif labels_of(result, Kind.FLANK_U_VALUE):
        yield f"{whole} and {excess} by ISO 10211. A flank's U is that of its plane layers by ISO 6946, unless stated."
    else:
        yield f"{whole} by ISO 10211. With no flanks given, there is no {excess}."
    if Kind.MOULD_F_RSI.of().name in result:
        yield (
            "Mould by ISO 13788: it is expected from 80 % humidity at a surface. For that, the section is solved "
            "with the inside surface resistances in the table above."
        )
